"""Dependencies between the folders of `src` point one way, in the order that docs/architecture.md lists them."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def test_a_folder_uses_only_those_listed_after_it():
    order = re.findall(r"(?m)^\| `src/(\w+)` \|", (ROOT / "docs/architecture.md").read_text())
    assert sorted(order) == sorted(path.name for path in (ROOT / "src").iterdir() if path.is_dir())
    upward = []
    for place, folder in enumerate(order):
        for file in (ROOT / "src" / folder).rglob("*.rs"):
            if {"tests", "tests.rs", "fuzz.rs"}.isdisjoint(file.relative_to(ROOT).parts):
                code = re.sub(r"//.*", "", file.read_text().partition("#[cfg(test)]\nmod tests {")[0])
                used = re.findall(r"\w+", " ".join(re.findall(r"crate::(\w+|\{[^}]*\})", code)))
                upward += [f"{file} uses {name}" for name in used if name in order[:place]]
    assert upward == []
