"""A .blend that a release saved opens with its settings and its bake, and scripts find the same names."""

import json
import shutil

import bpy
import pytest
import tomllib

from conftest import ADDON
from scenes import frame_files, material_names, points, reopen

RELEASES = sorted((ADDON.parent / "tests/released").glob("[0-9]*"))


def property_facts(kind, path):
    """A .blend stores a choice as its number, and nothing of a value that was never touched."""
    for field in kind.properties:
        name = f"{path}.{field.identifier}"
        if field.identifier in ("rna_type", "name"):
            continue
        yield f"{name}: {field.type}"
        if field.type in ("POINTER", "COLLECTION"):
            if isinstance(field.fixed_type, bpy.types.PropertyGroup):
                yield from property_facts(field.fixed_type, name)
        elif field.type == "ENUM":
            yield from (f"{name}: {item.identifier} is {item.value}" for item in field.enum_items)
            yield f"{name}: default {sorted(field.default_flag) if field.is_enum_flag else field.default}"
        else:
            yield f"{name}: default {list(field.default_array) if getattr(field, 'is_array', False) else field.default}"


def facts():
    found = set(property_facts(bpy.types.Object.bl_rna.properties["glug"].fixed_type, "Object.glug"))
    for name in dir(bpy.ops.glug):
        found |= {f"glug.{name}", *property_facts(getattr(bpy.ops.glug, name).get_rna_type(), f"glug.{name}")}
    return found


def exported(path):
    bpy.ops.glug.export_scene(filepath=str(path))
    return tomllib.loads(path.read_text())


def leaves(value, path=""):
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, f"{path}/{key}")
    else:
        yield path, value


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_no_property_or_operator_is_gone(release):
    assert set((release / "blender/surface.txt").read_text().splitlines()) - facts() == set()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_its_file_opens_plays_and_resumes(release, tmp_path):
    folder = shutil.copytree(release / "blender", tmp_path / "blender")
    reopen(folder / "shot.blend")
    stored = dict(leaves(json.loads((folder / "settings.json").read_text())))
    found = dict(leaves(exported(tmp_path / "shot.toml")))
    assert {key: found.get(key) for key in stored} == pytest.approx(stored, abs=1e-5)

    assert len(points(bpy.context.scene.frame_end)) > 100
    assert "Glug fuel | air" in material_names()
    before = frame_files(folder)
    bpy.context.scene.frame_end += 1
    bpy.ops.glug.resume()
    assert len(frame_files(folder)) == len(before) + 1
    assert frame_files(folder).items() >= before.items()
