"""One key of the scene format as Blender properties: how it is declared, drawn and read back."""

import functools
import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import bpy

import glug

Rules = dict[str, Any]

UNSET = "unset"
"""The choice that leaves a key out."""
LEAST_POSITIVE = 1e-6
_LARGEST_INTEGER = 2**31 - 1
_ACRONYMS = {"ior": "IOR", "cfl": "CFL", "obj": "OBJ", "ply": "PLY", "vdb": "VDB", "yafaray": "YafaRay"}


@dataclass(frozen=True)
class Unit:
    """How a unit of the schema is shown."""

    blender: str = "NONE"
    """One that Blender prints itself."""
    label: str = ""
    factor: float = 1.0
    """From what Blender stores to the schema's unit."""

    @property
    def follows_scene_scale(self) -> bool:
        return self.blender in ("LENGTH", "VELOCITY", "ACCELERATION")


_UNITS = {
    "m": Unit("LENGTH"),
    "m/s": Unit("VELOCITY"),
    "m/s^2": Unit("ACCELERATION"),
    "degrees": Unit("ROTATION", factor=180 / math.pi),
    "m^3": Unit(label="L", factor=1e-3),
    "m^3/s": Unit(label="L/s", factor=1e-3),
}


def title(key: str) -> str:
    return " ".join(_ACRONYMS.get(word, word.capitalize()) for word in key.split("_"))


def tooltip(description: str) -> str:
    return " ".join(description.replace("`", "").split()).removesuffix(".")


def choice(name: str, description: str) -> tuple[str, str, str, int]:
    """A .blend stores a choice's number, which must not change when the format gains another."""
    return name, title(name.lower()), tooltip(description), zlib.crc32(name.encode()) >> 1


def tidy(number: float) -> float:
    """Drops the noise of Blender's single precision, so that 90° is 90."""
    return float(f"{number:.6g}") + 0.0


@functools.cache
def presets() -> dict[str, glug.Material]:
    return glug.presets()


def _preset_names(_: Any, __: Any, ___: str) -> list[str]:
    return list(presets())


def _material_names(owner: Any, context: Any, _: str) -> list[str]:
    domains = (thing for thing in context.scene.objects if thing.glug.role == "DOMAIN")
    names = [material.name for domain in domains for material in domain.glug.materials] + list(presets())
    return list(dict.fromkeys(names + (["vacuum"] if hasattr(owner, "ambient") else [])))


class Field:
    """`start` is what a new object gets where the format has no default."""

    def __init__(self, key: str, rules: Rules, *, required: bool, start: Any = None) -> None:
        self.key = key
        self.is_animatable = bool(rules.get("x-animatable"))
        self.rules = rules = rules["anyOf"][0] | rules if self.is_animatable else rules
        self.is_advanced = bool(rules.get("x-advanced"))
        self.is_optional = not required and "default" not in rules
        self.is_list = rules.get("type") == "array"
        self.element = rules["items"] if self.is_list else rules
        self.kind = "choice" if "oneOf" in self.element else self.element.get("type")
        self.count: int | None = rules.get("maxItems") if self.is_list else 1
        self.start: Any = rules.get("default") if start is None else start
        self.names_material = rules.get("x-role") == "material"
        unit = rules.get("x-unit", "")
        self.unit = _UNITS.get(unit) or Unit(label=unit.replace("^2", "²").replace("^3", "³"))
        self.label = title(key) + (f" ({self.unit.label})" if self.unit.label else "")

    @property
    def switch(self) -> str | None:
        """The property that says whether the key is given. Text and choices have a blank value instead."""
        return f"use_{self.key}" if self.is_optional and self.kind not in ("string", "choice") else None

    @property
    def attributes(self) -> list[str]:
        """Blender has no arrays of text."""
        if self.kind == "string" and self.is_list:
            return [f"{self.key}_{index}" for index in range(self.count or 0)]
        return [self.key]

    def properties(self, update: Callable[[Any, Any], None] | None) -> Iterator[tuple[str, Any]]:
        description = tooltip(self.rules["description"])
        options = {"ANIMATABLE"} if self.is_animatable else set()
        common: dict[str, Any] = {"name": self.label, "description": description, "options": options, "update": update}
        if self.switch:
            about = f"Give this value. {description}"
            switch = bpy.props.BoolProperty(name=title(self.key), description=about, options=set(), update=update)
            yield self.switch, switch
        if self.kind == "choice":
            yield self.key, self._choice_property(common)
        elif self.count is None:
            raise TypeError(f"the add-on has no property for the list `{self.key}`")
        elif self.kind == "string":
            search = {"material": _material_names, "preset": _preset_names}.get(self.rules.get("x-role", ""))
            common |= {"search": search, "search_options": set()} if search else {}
            yield from (
                (name, bpy.props.StringProperty(default=self.start or "", **common)) for name in self.attributes
            )
        elif self.kind == "boolean" and not self.is_list:
            yield self.key, bpy.props.BoolProperty(default=bool(self.start), **common)
        elif self.kind in ("number", "integer"):
            yield self.key, self._number_property(common)
        else:
            raise TypeError(f"the add-on has no property for the type of `{self.key}`")

    def _choice_property(self, common: dict[str, Any]) -> Any:
        items = [choice(item["const"], item.get("description", "")) for item in self.element["oneOf"]]
        if self.is_list:
            flags = [(*item[:3], 1 << index) for index, item in enumerate(items)]
            return bpy.props.EnumProperty(items=flags, default=set(self.start), **common | {"options": {"ENUM_FLAG"}})
        if self.is_optional:
            items.insert(0, (UNSET, "Default", "Leave it to the preset, or to the setting above", 0))
        return bpy.props.EnumProperty(items=items, default=self.start or items[0][0], **common)

    def _number_property(self, common: dict[str, Any]) -> Any:
        least = self.rules.get(
            "minimum", self.rules.get("exclusiveMinimum", -math.inf) + LEAST_POSITIVE * self.unit.factor
        )
        most = self.rules.get("maximum", math.inf)
        start = self.start if self.start is not None else [min(max(1, least), most)] * (self.count or 1)
        starts = start if isinstance(start, list) else [start]
        if self.kind == "integer":
            common |= {"min": int(max(least, -_LARGEST_INTEGER)), "max": int(min(most, _LARGEST_INTEGER))}
            scalar, vector = bpy.props.IntProperty, bpy.props.IntVectorProperty
        else:
            starts = [number / self.unit.factor for number in starts]
            limits = {"min": least / self.unit.factor, "max": most / self.unit.factor}
            common |= {name: limit for name, limit in limits.items() if math.isfinite(limit)}
            common |= {"unit": self.unit.blender, "precision": 3}
            scalar, vector = bpy.props.FloatProperty, bpy.props.FloatVectorProperty
        if not self.is_list:
            return scalar(default=starts[0], subtype="ANGLE" if self.unit.blender == "ROTATION" else "NONE", **common)
        spatial = {"NONE": "XYZ", "LENGTH": "XYZ_LENGTH", "ROTATION": "EULER"}.get(self.unit.blender, self.unit.blender)
        subtype = "COLOR" if self.rules.get("x-role") == "color" else spatial if self.count == 3 else "NONE"
        return vector(size=self.count, default=starts, subtype=subtype, **common)

    def read(self, group: Any, metres: float) -> Any:
        """The key's value, or None to leave it out. `metres` is the length of the scene's unit."""
        if self.switch and not getattr(group, self.switch):
            return None
        if self.kind == "string":
            texts = [getattr(group, name) for name in self.attributes]
            return texts if self.is_list else None if self.is_optional and not texts[0] else texts[0]
        value = getattr(group, self.key)
        if self.kind == "choice":
            return sorted(value) if self.is_list else None if value == UNSET else value
        if self.kind != "number":
            return list(value) if self.is_list else value
        factor = self._factor(metres)
        return [tidy(number * factor) for number in value] if self.is_list else tidy(value * factor)

    def write(self, group: Any, value: Any, metres: float) -> None:
        """The reverse of `read`."""
        if self.switch:
            setattr(group, self.switch, value is not None)
        if value is None:
            if not self.switch:
                setattr(group, self.key, UNSET if self.kind == "choice" else "")
        elif self.kind == "string" and self.is_list:
            for name, text in zip(self.attributes, value, strict=True):
                setattr(group, name, text)
        elif self.kind == "number":
            factor = self._factor(metres)
            setattr(group, self.key, [number / factor for number in value] if self.is_list else value / factor)
        else:
            setattr(group, self.key, set(value) if self.kind == "choice" and self.is_list else value)

    def _factor(self, metres: float) -> float:
        return self.unit.factor * (metres if self.unit.follows_scene_scale else 1)

    def draw(self, layout: Any, group: Any) -> None:
        if not self.switch:
            for index, name in enumerate(self.attributes):
                layout.prop(group, name, text="And" if index else self.label)
            return
        row = layout.row(heading=self.label, align=True)
        row.prop(group, self.switch, text="")
        value = row.column(align=True)
        value.active = getattr(group, self.switch)
        value.prop(group, self.key, text="")
