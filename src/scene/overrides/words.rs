//! Cuts the text of an override into the steps of its key and its values.

use super::Step;
use crate::scene::syntax;
use crate::{Error, Result};

const QUOTES: [char; 2] = ['"', '\''];

/// The key as typed, its steps, and what follows the `=`.
pub fn assignment(text: &str) -> Result<(&str, Vec<Step>, &str)> {
    let malformed = || Error::input("write KEY=VALUE, such as domain.resolution=96 or fluids[0].velocity=[1,0,0]");
    let (first, mut rest) = name(text, &['.', '[', '=']).ok_or_else(malformed)?;
    let mut steps = vec![Step::Name(first)];
    loop {
        if let Some(values) = rest.strip_prefix('=') {
            return Ok((text[..text.len() - rest.len()].trim(), steps, values));
        }
        let (step, after) = step(rest).ok_or_else(malformed)?;
        steps.push(step);
        rest = after.trim_start();
    }
}

/// `.name`, `[name]` or `[2]`, and what follows.
fn step(text: &str) -> Option<(Step, &str)> {
    if let Some(text) = text.strip_prefix('.') {
        return name(text, &['.', '[', '=']).map(|(name, rest)| (Step::Name(name), rest));
    }
    let inside = text.strip_prefix('[')?;
    let (name, rest) = name(inside, &[']'])?;
    let index = name.parse().ok().filter(|_| !is_quoted(inside.trim_start()));
    Some((index.map_or(Step::Name(name), Step::Index), rest.strip_prefix(']')?))
}

/// A name in quotes, or else all up to one of `ends`; and what follows.
fn name<'a>(text: &'a str, ends: &[char]) -> Option<(String, &'a str)> {
    let text = text.trim_start();
    if is_quoted(text) {
        let (quoted, rest) = text.split_at(enclosed_length(text));
        return Some((unquote(quoted)?, rest.trim_start()));
    }
    let (bare, rest) = text.split_at(text.find(ends)?);
    (!bare.is_empty()).then(|| (bare.trim_end().into(), rest))
}

pub fn is_quoted(text: &str) -> bool {
    text.starts_with(QUOTES)
}

/// As TOML reads it, but a line break may stand for itself.
pub fn unquote(text: &str) -> Option<String> {
    if let Some(literal) = text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
        return Some(literal.into());
    }
    let escaped = text.replace('\n', "\\n").replace('\r', "\\r");
    Some(syntax::parse_value(&escaped)?.as_str()?.into())
}

/// Splits at commas, except for those in an item that starts with a quote or a bracket.
pub fn items(text: &str) -> Vec<&str> {
    split(text, |_| 0)
}

/// Splits the inside of a table, whose items are `KEY=VALUE`.
pub fn assignments(text: &str) -> Vec<&str> {
    split(text, |item| assignment(item).map_or(0, |(_, _, value)| item.len() - value.trim_start().len()))
}

fn split(mut text: &str, value_start: impl Fn(&str) -> usize) -> Vec<&str> {
    let mut items = Vec::new();
    loop {
        text = text.trim_start();
        let start = value_start(text);
        let skipped = start + enclosed_length(&text[start..]);
        let Some(comma) = text[skipped..].find(',') else {
            items.push(text.trim_end());
            return items;
        };
        items.push(text[..skipped + comma].trim_end());
        text = &text[skipped + comma + 1..];
    }
}

/// Bytes in the quotes or brackets that `text` starts with; all of it if they are not closed.
fn enclosed_length(text: &str) -> usize {
    if !text.starts_with(['[', '{']) && !is_quoted(text) {
        return 0;
    }
    let (mut depth, mut quote, mut is_escaped, mut is_in_word) = (0, None, false, false);
    for (offset, character) in text.char_indices() {
        match (quote, character) {
            (Some('"'), _) if is_escaped || character == '\\' => is_escaped = !is_escaped,
            (Some(open), _) if character == open => quote = None,
            (None, '"' | '\'') if !is_in_word => quote = Some(character),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth -= 1,
            _ => {}
        }
        if depth == 0 && quote.is_none() {
            return offset + character.len_utf8();
        }
        is_in_word = character.is_alphanumeric();
    }
    text.len()
}
