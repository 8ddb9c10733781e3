"""The tables and lists of the scene format as folders and multiparms."""

import functools
from collections.abc import Iterator

import glug

from .fields import Field, Rules, parm_name, plain, title
from .parms import Folder, Parm

INPUTS = ("fluids", "obstacles", "inflows", "outflows")
"""The lists whose shapes arrive by wire, in order. With a fifth input, Houdini would join them into one connector."""

_FROM_HOUDINI = {"version", "time.fps", "time.frames"}


class Table:
    def __init__(self, path: str, rules: Rules, *, is_repeated: bool = False) -> None:
        self.path = path
        self.key = path.rpartition(".")[2]
        self.about = plain(rules.get("description", ""))
        self.is_advanced = bool(rules.get("x-advanced"))
        self.has_shape = "shape" in rules["properties"]
        self._is_repeated = is_repeated
        self.members = list(self._members(rules))

    def _members(self, rules: Rules) -> Iterator["Field | Table | Rows"]:
        for key, inner in rules["properties"].items():
            path, is_required = f"{self.path}.{key}".lstrip("."), key in rules.get("required", [])
            is_from_geometry = self.has_shape and (key == "shape" or inner.get("x-role") == "motion")
            if is_from_geometry or path in _FROM_HOUDINI:
                continue
            if "properties" in inner:
                yield Table(path, inner, is_repeated=self._is_repeated)
            elif "properties" in _row_rules(inner) and not self._is_repeated:
                yield Rows(path, inner)
            else:
                yield Field(path, inner, is_required=is_required, is_repeated=self._is_repeated)

    def contents(self) -> list[Parm | Folder]:
        """Advanced keys fold away, unless there are no others."""
        usual = [member for member in self.members if not member.is_advanced] or self.members
        advanced = [item for member in self.members if member not in usual for item in declare(member)]
        name = parm_name(self.path, self._is_repeated, "_advanced")
        folded = [Folder("groupcollapsible", name, "Advanced", advanced)] if advanced else []
        return [*(item for member in usual for item in declare(member)), *folded]

    def declare(self) -> list[Parm | Folder]:
        name = parm_name(self.path, self._is_repeated, "_table")
        return [Folder("groupsimple", name, title(self.key), self.contents(), self.about)]


class Rows:
    """A list of tables, or tables by name, as a multiparm."""

    def __init__(self, path: str, rules: Rules) -> None:
        self.path = path
        self.key = path.rpartition(".")[2]
        self.about = plain(rules.get("description", ""))
        self.is_advanced = bool(rules.get("x-advanced"))
        self.is_named = rules["type"] == "object"
        self.row = Table(path, _row_rules(rules), is_repeated=True)
        self.input = INPUTS.index(path) if path in INPUTS else None
        self.name = parm_name(path, is_repeated=False)
        self.own = dict(self._own_parms())
        """Parameters that are no keys: what a row is called, or where its shape comes from."""

    def _own_parms(self) -> Iterator[tuple[str, Parm]]:
        def text(key: str, label: str, default: str, about: str) -> tuple[str, Parm]:
            return key, Parm(f"{self.name}_{key}#", label, "string", [default], about)

        if self.is_named:
            yield text("name", "Name", "", "What other parameters call it. A preset's name changes that preset.")
        if not self.row.has_shape:
            return
        about = "The SOP that gives the shape" + ("." if self.input is None else ", in place of the input.")
        tags = {"opfilter": "!!SOP!!", "oprelative": "."}
        yield "sop", Parm(f"{self.name}_sop#", "SOP", "oppath", [""], about, tags=tags)
        yield text("group", "Group", "", "The primitives that make the shape; by default all.")
        if any(member.key == "material" for member in self.row.members):
            about = "A primitive string attribute that overrides Material. Each value makes an entry of its own."
            yield text("attribute", "Material Attribute", "material", about)
        if self.path != "fluids":
            menu = {"deforming": "Deforming", "rigid": "Rigid"}
            about = "Deforming allows any change. Rigid is faster and turns on true arcs, but must keep its form."
            yield "motion", Parm(f"{self.name}_motion#", "Motion", "string", ["deforming"], about, menu)

    def declare(self) -> list[Parm | Folder]:
        children, count = [*self.own.values(), *self.row.contents()], int(self.input is not None)
        return [Folder("multiswitcher", self.name, title(self.key), children, self.about, count)]


def _row_rules(rules: Rules) -> Rules:
    return dict(rules.get("items") or rules.get("additionalProperties") or {})


def declare(member: Field | Table | Rows) -> list[Parm | Folder]:
    if isinstance(member, Field):
        return [*filter(None, [member.checkbox]), *member.parms]
    return member.declare()


@functools.cache
def scene_table() -> Table:
    return Table("", glug.schema())
