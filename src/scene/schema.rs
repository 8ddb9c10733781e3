//! The JSON Schema, flattened so that hosts can build their panels from it and `conform` can check against it.

use std::sync::LazyLock;

use serde_json::{Map, Value, json};

use super::Scene;

/// The one definition that stays a reference, because it contains itself.
const SHAPE: &str = "Shape";

pub fn schema() -> &'static Value {
    static SCHEMA: LazyLock<Value> = LazyLock::new(|| {
        let mut root = schemars::schema_for!(Scene).to_value();
        let definitions = root["$defs"].take();
        root["$defs"] = json!({ SHAPE: definitions[SHAPE] });
        root["title"] = "Glug scene".into();
        flatten(&mut root, &definitions);
        root
    });
    &SCHEMA
}

/// The definition that `node` refers to, or else `node`.
pub fn resolve(node: &Value) -> &Value {
    if node.get("$ref").is_some() { &schema()["$defs"][SHAPE] } else { node }
}

/// Inlines definitions and removes `null`, which TOML lacks: a key without a value is simply left out.
fn flatten(node: &mut Value, definitions: &Value) {
    match node {
        Value::Array(items) => items.iter_mut().for_each(|item| flatten(item, definitions)),
        Value::Object(keywords) => {
            if let Some([inner, null]) = keywords.get("anyOf").and_then(Value::as_array).map(Vec::as_slice)
                && null["type"] == "null"
            {
                let inner = inner.clone();
                keywords.shift_remove("anyOf");
                inherit(keywords, &inner);
            }
            if let Some(Value::Array(choices)) = keywords.get_mut("anyOf") {
                choices.retain(|choice| choice["type"] != "null");
            }
            if let Some(name) = keywords.get("$ref").and_then(|path| path.as_str()?.strip_prefix("#/$defs/"))
                && name != SHAPE
            {
                let definition = &definitions[name];
                keywords.shift_remove("$ref");
                inherit(keywords, definition);
            }
            if let Some(Value::Array(types)) = keywords.get("type") {
                keywords["type"] = types[0].clone();
            }
            keywords.retain(|_, value| !value.is_null());
            keywords.values_mut().for_each(|value| flatten(value, definitions));
        }
        _ => {}
    }
}

fn inherit(keywords: &mut Map<String, Value>, from: &Value) {
    for (keyword, value) in from.as_object().into_iter().flatten() {
        keywords.entry(keyword).or_insert_with(|| value.clone());
    }
}
