//! Word processors and web pages slip in spaces that neither TOML nor JSON takes for blanks.

const UNBREAKABLE: [char; 3] = ['\u{a0}', '\u{202f}', '\u{2009}'];

/// Each opening mark with its closing one. The longer quotes come first.
const SPANS: [(&str, &str); 5] =
    [("\"\"\"", "\"\"\""), ("'''", "'''"), ("\"", "\""), ("'", "'"), ("#", "\n")];

/// `text` with plain spaces in their place, except within quotes and comments.
pub(super) fn plain_outside_quotes(text: &str) -> String {
    let (mut plain, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(start) = rest.find(['"', '\'', '#']) {
        let (outside, span) = rest.split_at(start);
        let (inside, after) = span.split_at(span_length(span));
        plain.extend([&outside.replace(UNBREAKABLE, " "), inside]);
        rest = after;
    }
    plain + &rest.replace(UNBREAKABLE, " ")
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
