"""The public names, one fact to a line. A release keeps this list, and no later one may lack a line of it.

`python tests/released/surface.py` prints it.
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import glug

ROOT = Path(__file__).resolve().parents[2]


def scene_facts(rules: dict[str, Any], key: str) -> Iterator[str]:
    """A range may widen and a required key may become optional, so those are no facts."""
    if "type" in rules and "const" not in rules:
        yield f"{key}: {rules['type']}"
    for keyword in ("const", "x-unit", "x-animatable"):
        if keyword in rules:
            yield f"{key}: {keyword} {json.dumps(rules[keyword])}"
    if "default" in rules and not isinstance(rules["default"], dict):
        yield f"{key}: default {json.dumps(rules['default'])}"
    for choice in rules.get("oneOf", []) + rules.get("anyOf", [])[:1]:
        yield from scene_facts(choice, key)
    for name, inner in rules.get("properties", {}).items():
        yield from scene_facts(inner, f"{key}.{name}")
    for keyword in ("items", "additionalProperties"):
        if isinstance(inner := rules.get(keyword), dict) and inner.get("type") != "number":
            yield from scene_facts(inner, f"{key}[]")


def python_facts(thing: Any, name: str) -> Iterator[str]:
    yield name
    if inspect.isfunction(thing):
        for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
            where = place if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else parameter.kind.name.lower()
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            if parameter.name != "self":
                yield f"{name}({where}: {parameter.name}{default})"
    elif dataclasses.is_dataclass(thing):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing))
    elif inspect.isclass(thing) and issubclass(thing, Exception):
        yield from (f"{name} is a {base.__name__}" for base in thing.__bases__)
    elif inspect.isclass(thing):
        for key, member in inspect.getmembers(thing):
            if not key.startswith("_") or (key == "__init__" and thing is not glug.Frame):
                yield from python_facts(member, f"{name}.{key}")


def flag_facts(name: str, *command: str | Path) -> Iterator[str]:
    text = subprocess.check_output([sys.executable, *command, "--help"], cwd=ROOT / "bindings/python", text=True)
    for flags in re.findall(r"(?m)^ {2,6}((?:-\w, )?--[\w-]+)", text):
        yield from (f"{name} {flag}" for flag in flags.split(", "))
    for word in re.findall(r"(?m)^  (\w+) ", text.partition("Commands:")[2].partition("\n\n")[0]):
        if word != "help":
            yield from flag_facts(f"{name} {word}", *command, word)


def facts() -> set[str]:
    schema = glug.schema()
    return {
        *scene_facts(schema, "scene"),
        *scene_facts(schema["$defs"]["Shape"], "shape"),
        *(f"preset {name}" for name in glug.presets()),
        *(fact for name in glug.__all__ for fact in python_facts(getattr(glug, name), f"glug.{name}")),
        *flag_facts("glug", "-m", "glug"),
    }


if __name__ == "__main__":
    print(*sorted(facts()), sep="\n")
