//! The warnings of many rows, with one example of each kind.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::{Axis, Row, Value};

/// Further kinds are only counted, so that memory does not grow with the rows.
const MOST_KINDS: usize = 40;

#[derive(Debug, Default)]
pub(super) struct Digest {
    kinds: Vec<Kind>,
    unlisted: usize,
}

#[derive(Debug)]
struct Kind {
    words: u64,
    place: String,
    example: String,
    more: usize,
}

impl Digest {
    pub fn add(&mut self, axes: &[Axis], row: &Row) {
        let error = row.error.as_ref().map(ToString::to_string);
        for text in error.iter().chain(&row.warnings) {
            let words = words_of(text);
            if let Some(kind) = self.kinds.iter_mut().find(|kind| kind.words == words) {
                kind.more += 1;
            } else if self.kinds.len() < MOST_KINDS {
                self.kinds.push(Kind {
                    words,
                    place: place(axes, row),
                    example: text.clone(),
                    more: 0,
                });
            } else {
                self.unlisted += 1;
            }
        }
    }

    pub fn warnings(self) -> Vec<String> {
        let line = |Kind { place, example, more, .. }: Kind| match more {
            0 => format!("at {place}, {example}"),
            _ => format!("at {place} (and {more} more like it), {example}"),
        };
        let rest =
            (self.unlisted > 0).then(|| format!("the rows have {} other warnings", self.unlisted));
        self.kinds.into_iter().map(line).chain(rest).collect()
    }
}

/// Warnings are of one kind if they differ only in numbers and units, which are short.
fn words_of(text: &str) -> u64 {
    let is_word =
        |word: &&str| word.len() > 5 && word.starts_with(|c: char| c.is_ascii_alphabetic());
    let mut hasher = DefaultHasher::new();
    text.split(' ').filter(is_word).for_each(|word| word.hash(&mut hasher));
    hasher.finish()
}

fn place(axes: &[Axis], row: &Row) -> String {
    let show =
        |(axis, (key, value)): (&Axis, &(String, Value))| format!("{key} = {}", axis.format(value));
    axes.iter().zip(&row.point).map(show).collect::<Vec<_>>().join(" and ")
}
