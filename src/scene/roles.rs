//! Finds the text that plays one role in a scene, such as every path, by the schema's `x-role`.

use serde_json::Value;

use super::schema::{resolve, schema};

/// Also shows the defaults of keys that are left out, though a change to those is lost. The tree need not be valid.
pub fn visit_role(tree: &mut Value, role: &str, visit: &mut dyn FnMut(&mut String)) {
    walk(tree, schema(), role, visit);
}

fn walk(value: &mut Value, rules: &Value, role: &str, visit: &mut dyn FnMut(&mut String)) {
    let has_role = rules["x-role"] == role;
    let rules = resolve(rules);
    match value {
        Value::String(text) if has_role => visit(text),
        Value::Array(items) => {
            items.iter_mut().for_each(|item| walk(item, if has_role { rules } else { &rules["items"] }, role, visit));
        }
        Value::Object(table) => {
            let forms = rules["oneOf"].as_array().into_iter().flatten().chain([rules]);
            for (name, rules) in forms.filter_map(|form| form["properties"].as_object()).flatten() {
                match table.get_mut(name).filter(|value| !value.is_null()) {
                    Some(value) => walk(value, rules, role, visit),
                    None => walk(&mut rules["default"].clone(), rules, role, visit),
                }
            }
        }
        _ => {}
    }
}
