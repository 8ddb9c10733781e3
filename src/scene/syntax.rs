//! TOML or JSON text to one tree of values.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use crate::{Error, Result, memory};

/// Bytes. Far above any scene, and it stops a video or a device from being read whole by mistake.
pub const LARGEST: usize = 256 << 20;

/// Parsing takes up to this many times the text's size.
const PARSING: u64 = 120;

pub fn require_room(bytes: usize) -> Result<()> {
    if bytes > LARGEST {
        return Err(Error::input(format!("is over {} MB, too large for a scene file", LARGEST >> 20)));
    }
    memory::require(bytes as u64 * PARSING, "give the scene fewer keys")
}

pub fn parse(text: &str) -> Result<Value> {
    require_room(text.len())?;
    let text = text.trim_start_matches('\u{feff}');
    let text = &if text.contains('\n') { Cow::from(text) } else { text.replace('\r', "\n").into() };
    let parse = if text.trim_start().starts_with('{') { parse_json } else { parse_toml };
    parse(text).or_else(|error| parse(&escape_paths(text)).map_err(|_| error))
}

/// One value of TOML or JSON.
pub fn parse_value(text: &str) -> Option<Value> {
    let toml = toml::de::ValueDeserializer::parse(text).and_then(Tree::deserialize);
    toml.ok().or_else(|| serde_json::from_str(text).ok()).map(|Tree(value)| value)
}

fn parse_toml(text: &str) -> Result<Value> {
    toml::from_str(text).map(|Tree(value)| value).map_err(|cause| {
        let offset = cause.span().map_or(text.len(), |span| span.start);
        syntax_error(text, offset, &format!("not valid TOML: {}", cause.message()))
    })
}

fn parse_json(text: &str) -> Result<Value> {
    let mut reader = serde_json::Deserializer::from_str(text);
    let mut track = serde_path_to_error::Track::new();
    let tree = Tree::deserialize(serde_path_to_error::Deserializer::new(&mut reader, &mut track));
    tree.and_then(|Tree(value)| reader.end().map(|()| value)).map_err(|cause| {
        let line_start: usize = text.split_inclusive('\n').take(cause.line().saturating_sub(1)).map(str::len).sum();
        let offset = text.floor_char_boundary(line_start + cause.column().saturating_sub(1));
        if ["NaN", "Infinity"].iter().any(|word| text[offset..].starts_with(word)) {
            return Error::input("is not finite; give an ordinary number").within(track.path());
        }
        let cause = cause.to_string();
        let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(what, _)| what);
        syntax_error(text, offset, &format!("not valid JSON near {}: {cause}", track.path()))
    })
}

fn syntax_error(text: &str, offset: usize, cause: &str) -> Error {
    const CONTEXT: usize = 60;
    let (before, after) = text.split_at(text.floor_char_boundary(offset));
    let line = before.matches('\n').count() + 1;
    let before = before.rsplit('\n').next().unwrap_or_default();
    let after = after.lines().next().unwrap_or_default();
    let shown_before = &before[before.floor_char_boundary(before.len().saturating_sub(CONTEXT))..];
    let excerpt =
        format!("{shown_before}{}", &after[..after.floor_char_boundary(CONTEXT)]).replace(char::is_control, " ");
    let decimal_comma =
        excerpt.as_bytes().windows(3).any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit());
    let mend = if excerpt.contains(['“', '”', '‘', '’']) {
        "; use straight quotes"
    } else if excerpt.contains('\u{a0}') {
        "; replace the no-break space by an ordinary one"
    } else if after.starts_with("//") || excerpt.trim_start().starts_with("//") {
        "; remove the comment, as JSON has none and TOML's start with #"
    } else if decimal_comma && !excerpt.contains('[') {
        "; write decimals with a point, not a comma"
    } else {
        ""
    };
    let column = before.chars().count() + 1;
    Error::input(format!("line {line}, column {column}: {cause}{mend}\n    {}", excerpt.trim()))
}

/// Doubles the backslashes of Windows paths that were typed between double quotes as they are.
fn escape_paths(text: &str) -> String {
    let mut pieces: Vec<String> = text.split("path").map(String::from).collect();
    let mut in_path = false;
    for piece in &mut pieces[1..] {
        let is_separator = |c: char| c == '=' || c == ':';
        let value = piece.trim_start_matches('"').trim_start().strip_prefix(is_separator).map(str::trim_start);
        let start = match value.and_then(|value| value.strip_prefix('"')) {
            _ if in_path => 0,
            Some(rest) => piece.len() - rest.len(),
            None => continue,
        };
        let close = piece[start..].find('"');
        in_path = close.is_none();
        let range = start..close.map_or(piece.len(), |length| start + length);
        let escaped = piece[range.clone()].replace(r"\\", r"\").replace('\\', r"\\");
        piece.replace_range(range, &escaped);
    }
    pieces.join("path")
}

/// Unlike `Value`'s own reader, this refuses a repeated key, and keeps a number that is not finite, as text.
struct Tree(Value);

impl<'de> Deserialize<'de> for Tree {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> std::result::Result<Self, D::Error> {
        reader.deserialize_any(TreeVisitor).map(Self)
    }
}

struct TreeVisitor;

impl<'de> Visitor<'de> for TreeVisitor {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number of ordinary size, text, a list or a table")
    }

    fn visit_unit<E>(self) -> std::result::Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> std::result::Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> std::result::Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> std::result::Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E>(self, value: f64) -> std::result::Result<Value, E> {
        Ok(if value.is_finite() { value.into() } else { value.to_string().into() })
    }

    fn visit_str<E>(self, value: &str) -> std::result::Result<Value, E> {
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> std::result::Result<Value, A::Error> {
        std::iter::from_fn(|| list.next_element().transpose()).map(|item| item.map(|Tree(value)| value)).collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> std::result::Result<Value, A::Error> {
        let mut values = Map::new();
        while let Some((key, Tree(value))) = table.next_entry::<String, _>()? {
            if values.insert(key.clone(), value).is_some() {
                return Err(de::Error::custom(format!("the key {key:?} is given twice; keep one")));
            }
        }
        Ok(values.into())
    }
}
