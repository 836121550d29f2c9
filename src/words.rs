//! Enums that files and flags spell as words.

/// Gives an enum `Display`, `FromStr` and `Serialize` from one list of words.
macro_rules! words {
    ($type:ident, $field:literal, { $($variant:ident => $word:literal),+ $(,)? }) => {
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self { $(Self::$variant => $word),+ })
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            /// Ignores case, and takes `_` or a space for `-`.
            fn from_str(text: &str) -> $crate::Result<Self> {
                $crate::words::choose($field, text, &[$(($word, Self::$variant)),+])
            }
        }

        #[cfg(feature = "serde")]
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }
    };
}
pub(crate) use words;

/// `word` without what people type in more than one way.
pub(crate) fn letters(word: &str) -> String {
    let kept = word.chars().filter(|&c| !c.is_whitespace() && c != '-' && c != '_');
    kept.flat_map(char::to_lowercase).collect()
}

pub(crate) fn choose<T: Copy>(
    field: &str,
    text: &str,
    choices: &[(impl AsRef<str>, T)],
) -> crate::Result<T> {
    let typed = letters(text);
    if let Some(&(_, choice)) = choices.iter().find(|(word, _)| letters(word.as_ref()) == typed) {
        return Ok(choice);
    }
    let known: Vec<&str> = choices.iter().map(|(word, _)| word.as_ref()).collect();
    let reason = format!("{text:?} is unknown; it must be one of {}", known.join(", "));
    Err(crate::Error::invalid(field, reason))
}
