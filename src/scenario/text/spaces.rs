//! Word processors and web pages slip in spaces that neither TOML nor JSON takes for blanks.

const UNBREAKABLE: [char; 3] = ['\u{a0}', '\u{202f}', '\u{2009}'];

/// Each opening mark with its closing one. The longer quotes come first.
const SPANS: [(&str, &str); 5] =
    [("\"\"\"", "\"\"\""), ("'''", "'''"), ("\"", "\""), ("'", "'"), ("#", "\n")];

/// `text` with plain spaces in their place, except within quotes and comments.
pub(super) fn plain_outside_quotes(text: &str) -> String {
    map_spans(text, |outside| outside.replace(UNBREAKABLE, " "), str::to_owned)
}

/// `text` with each string or comment changed by `inside`, and all between them by `outside`.
pub(super) fn map_spans(
    text: &str,
    outside: impl Fn(&str) -> String,
    inside: impl Fn(&str) -> String,
) -> String {
    let (mut changed, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(start) = rest.find(['"', '\'', '#']) {
        let (before, from_span) = rest.split_at(start);
        let (span, after) = from_span.split_at(span_length(from_span));
        changed.extend([outside(before), inside(span)]);
        rest = after;
    }
    changed + &outside(rest)
}

/// The bytes of the string or comment that opens `text`. One that never closes takes them all.
fn span_length(text: &str) -> usize {
    let Some((open, close)) = SPANS.iter().find(|(open, _)| text.starts_with(open)) else {
        return text.len();
    };
    let (bytes, close, mut at) = (text.as_bytes(), close.as_bytes(), open.len());
    while at < bytes.len() {
        if bytes[at..].starts_with(close) {
            // A string in triple quotes may itself end with quotes.
            let run = bytes[at..].iter().take_while(|&&byte| byte == close[0]).count();
            return at + if close.len() == 3 { run } else { 1 };
        }
        at += if bytes[at] == b'\\' && close[0] == b'"' { 2 } else { 1 };
    }
    text.len()
}
