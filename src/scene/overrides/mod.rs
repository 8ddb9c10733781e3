//! Values laid over a scene file, as `--set KEY=VALUE` gives them.

mod place;
#[cfg(test)]
mod tests;
mod value;
mod words;

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;

use serde_json::Value;

use super::conform::mistake;
use super::read::read_tree;
use super::roles::visit_role;
use super::schema::schema;
use super::spelling::{child_key, fold, suggest};
use super::{Output, Scene};
use crate::{Error, Result};

/// Stands for a removed entry until all overrides are in, so that the others keep their numbers meanwhile.
const REMOVED: &str = "\0removed";

/// One part of a key.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Name(String),
    Index(usize),
}

/// One value for one key.
#[derive(Clone, Debug)]
pub struct Override {
    /// As typed.
    key: String,
    pub steps: Vec<Step>,
    /// As typed: what it means depends on what the key takes.
    pub value: String,
}

impl Override {
    /// Reads `KEY=VALUE`, or `KEY=VALUE,VALUE...` as one override for each value.
    pub fn list(text: &str) -> Result<Vec<Self>> {
        let (key, steps, values) = words::assignment(text)?;
        let values = words::items(values);
        if values.iter().any(|value| value.is_empty()) {
            return Err(mistake(key, "a value is missing; write \"\" for empty text, or null to leave the key out"));
        }
        Ok(values
            .into_iter()
            .map(|value| Self { key: key.into(), steps: steps.clone(), value: value.into() })
            .collect())
    }

    /// Gives the key as messages spell it.
    fn apply(&self, tree: &mut Value) -> Result<String> {
        let place = place::find(tree, schema(), String::new(), &self.steps)?;
        let value = value::read(&self.value, place.rules, &place.key)?;
        let is_removal = value.is_null() && place.key.ends_with(']');
        *place.value = if is_removal { REMOVED.into() } else { value };
        Ok(place.key)
    }

    fn material(&self) -> Option<&str> {
        match &self.steps[..] {
            [Step::Name(table), Step::Name(name), ..] if table == "materials" => Some(name),
            _ => None,
        }
    }
}

impl fmt::Display for Override {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}={}", self.key, self.value)
    }
}

impl Scene {
    /// Reads a file once, and gives a scene for each set of overrides.
    pub(crate) fn variants(path: &Path, sets: &[Vec<&Override>]) -> Result<Vec<Self>> {
        let original = read_tree(path)?;
        let blame = |set: &[&Override], error: Error| {
            let listed: Vec<_> = set.iter().map(|it| format!("--set {it}")).collect();
            let with = if set.is_empty() { "" } else { " with " };
            error.within(format!("{}{with}{}", path.display(), listed.join(" ")))
        };
        let trees = sets.iter().map(|set| overridden(original.clone(), set).map_err(|error| blame(set, error)));
        let mut trees = trees.collect::<Result<Vec<_>>>()?;

        // In a wedge of materials, a constant need only matter to one of the scenes.
        let mut in_use = BTreeSet::new();
        for tree in &mut trees {
            visit_role(tree, "material", &mut |name| in_use.extend([name.clone()]));
        }
        for &given in sets.iter().flatten() {
            require_use(given, &in_use).map_err(|error| blame(&[given], error))?;
        }
        let read = |(tree, set): (Value, &Vec<_>)| Self::from_tree_of(path, tree).map_err(|error| blame(set, error));
        trees.into_iter().zip(sets).map(read).collect()
    }

    /// The `[output]` table under overrides, which may change nothing else.
    pub(crate) fn output_under(&self, set: &[&Override]) -> Result<Output> {
        let tree = overridden(self.to_tree(), set)?;
        match set.iter().find(|given| given.steps[0] != Step::Name("output".into())) {
            Some(given) => Err(mistake(&given.key, "needs a new bake; an export can only set keys of `output`")),
            None => Ok(Self::from_tree(tree)?.output),
        }
    }
}

fn overridden(mut tree: Value, set: &[&Override]) -> Result<Value> {
    let mut keys: Vec<String> = Vec::new();
    for given in set {
        let key = given.apply(&mut tree)?;
        let is_undone = |earlier: &&String| {
            earlier.strip_prefix(&key).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
        };
        if let Some(earlier) = keys.iter().find(is_undone) {
            return Err(mistake(earlier, format!("is set again by `{}`; keep one, or list values as A,B", given.key)));
        }
        keys.push(key);
    }
    drop_removed(&mut tree);
    // Either key takes the place of the file's other one.
    let is_set = |name: &str| keys.contains(&format!("domain.{name}"));
    for (name, other) in [("resolution", "cell_size"), ("cell_size", "resolution")] {
        if is_set(name) && !is_set(other) && !tree["domain"][name].is_null() {
            tree["domain"].as_object_mut().map(|domain| domain.shift_remove(other));
        }
    }
    Ok(tree)
}

fn drop_removed(tree: &mut Value) {
    match tree {
        Value::Array(items) => {
            items.retain(|item| item != REMOVED);
            items.iter_mut().for_each(drop_removed);
        }
        Value::Object(table) => table.values_mut().for_each(drop_removed),
        _ => {}
    }
}

/// A constant of a material that nothing is made of would be accepted and change nothing.
fn require_use(given: &Override, in_use: &BTreeSet<String>) -> Result<()> {
    match given.material() {
        Some(name) if !in_use.iter().any(|used| fold(used) == fold(name)) => {
            let mend = suggest(name, in_use.iter().map(String::as_str));
            Err(mistake(&child_key("materials", name), format!("nothing in the scene is made of it; {mend}")))
        }
        _ => Ok(()),
    }
}
