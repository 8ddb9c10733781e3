//! An override's value: TOML or JSON, in which text needs no quotes, since shells take those away.

use serde_json::Value;

use super::{place, words};
use crate::Result;
use crate::scene::conform::{expected, mistake};
use crate::scene::schema::resolve;
use crate::scene::syntax;

/// Far deeper than any scene, and shallow enough for the stack.
const DEEPEST: usize = 64;

pub fn read(text: &str, rules: &Value, key: &str) -> Result<Value> {
    let value = parse(text, rules, key, 0)?;
    let mend = match (constant_form(rules)["type"] == "array", &value) {
        (false, Value::Array(_)) => "for a wedge, list the values without brackets: A,B,C",
        (true, Value::Number(_) | Value::String(_)) => "put brackets round it, since commas outside them make a wedge",
        _ => return Ok(value),
    };
    Err(mistake(key, format!("must be {}; {mend}", expected(rules))))
}

fn parse(text: &str, rules: &Value, key: &str, depth: usize) -> Result<Value> {
    let unreadable = || mistake(key, "cannot be read; close its quotes and brackets, and write \\\\ for \\ in \"...\"");
    if text == "null" {
        return Ok(Value::Null);
    }
    if words::is_quoted(text) {
        return words::unquote(text).map(Value::from).ok_or_else(unreadable);
    }
    if rules["type"] == "string" {
        return Ok(text.into());
    }
    if let Some(value) = syntax::parse_value(text) {
        return Ok(value);
    }
    let inside = |open, close| text.strip_prefix(open)?.strip_suffix(close).filter(|_| depth < DEEPEST);
    if let Some(list) = inside('[', ']') {
        let item = |text| parse(text, &constant_form(rules)["items"], key, depth + 1);
        return words::items(list).into_iter().map(item).collect();
    }
    if let Some(assignments) = inside('{', '}') {
        let mut table = Value::Null;
        for assignment in words::assignments(assignments) {
            let (_, steps, text) = words::assignment(assignment).map_err(|error| error.within(key))?;
            let place = place::find(&mut table, rules, key.into(), &steps)?;
            *place.value = parse(text.trim(), place.rules, &place.key, depth + 1)?;
        }
        return Ok(table);
    }
    match text.parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number.into()),
        _ if text.starts_with(['[', '{']) => Err(unreadable()),
        _ => Ok(text.into()),
    }
}

fn constant_form(rules: &Value) -> &Value {
    let rules = resolve(rules);
    rules["anyOf"].get(0).unwrap_or(rules)
}
