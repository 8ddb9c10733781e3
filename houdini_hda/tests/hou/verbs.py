"""The verbs that prepare input geometry. Each refuses a parameter that no published script was seen to set."""

import copy
import re

import numpy as np

from .basics import attribType, primType
from .geometry import Polygon
from .stubs import checked


def _replace_prims(geometry, replacements):
    """`replacements` gives the new primitives for an old one, whose attributes they take."""
    pairs = [(old._number, new) for old in list(geometry._prims) for new in replacements(old)]
    attributes = {name: column[[number for number, _ in pairs]] for name, column in geometry._primitives.items()}
    geometry._prims, geometry._primitives = [], {}
    geometry._add_prims([new for _, new in pairs])
    geometry._primitives = attributes


def _blast(geometry, group, grouptype, negate):
    assert (grouptype, negate) == (4, 1)
    kept = set(geometry.globPrims(group))
    _replace_prims(geometry, lambda prim: [prim] if prim in kept else [])


def _unpack(geometry, limit_iterations, transfer_attributes):
    def contents(prim):
        if prim._kind is not primType.PackedGeometry:
            return [prim]
        first = geometry.createPoints(prim._content._points["P"].tolist())[0]._number
        inner = [copy.copy(it) for it in prim._content._prims]
        for it in inner:
            it._corners = [first + corner for corner in it._corners]
        return inner

    if geometry.countPrimType(primType.PackedGeometry):
        geometry._primitives = {name: it for name, it in geometry._primitives.items() if name == transfer_attributes}
    _replace_prims(geometry, contents)


def _convert(geometry, lodu, lodv):
    def polygons(prim, count=8):
        if prim._kind is not primType.Sphere:
            return [prim]
        polar, around = np.meshgrid(np.linspace(0, np.pi, count), np.linspace(0, 2 * np.pi, count), indexing="ij")
        unit = np.stack([np.sin(polar) * np.cos(around), np.cos(polar), np.sin(polar) * np.sin(around)], axis=-1)
        positions = geometry._points["P"][prim._corners] + unit.reshape(-1, 3) * prim._content
        first = geometry.createPoints(positions.tolist())[0]._number
        starts = [first + row * count + column for row in range(count - 1) for column in range(count - 1)]
        return [Polygon(primType.Polygon, [at, at + count, at + count + 1, at + 1], True) for at in starts]

    _replace_prims(geometry, polygons)


def _divide(geometry, convex, usemaxsides, numsides):
    def triangles(prim):
        if prim._kind is not primType.Polygon or not prim._content:
            return [prim]
        first, *others = prim._corners
        return [Polygon(primType.Polygon, [first, *others[at : at + 2]], True) for at in range(len(others) - 1)]

    assert (convex, usemaxsides, numsides) == (1, 1, 3)
    _replace_prims(geometry, triangles)


def _attribvop(geometry, bindclass, vexsrc, vexsnippet):
    """Runs over primitives, and knows as much VEX as reads as Python."""
    assert (bindclass, vexsrc) == (1, 3)
    statements = re.findall(r"(?m)^(?:int |i@)(\w+ = .*);$", vexsnippet)
    assert len(statements) == len(vexsnippet.strip().splitlines())
    code = compile("\n".join(statements).replace("@primnum", "prim").replace("&&", "and"), "snippet", "exec")
    functions = {
        "primintrinsic": lambda _, name, prim: {"closed": prim._content is True}[name],
        "primvertexcount": lambda _, prim: len(prim._corners),
        "primpoint": lambda _, prim, corner: prim._corners[corner] if corner < len(prim._corners) else -1,
    }
    exported = re.findall(r"i@(\w+)", vexsnippet)
    for name in exported:
        geometry.addAttrib(attribType.Prim, name, 0)
    for prim in geometry._prims:
        exec(code, functions, found := {"prim": prim})
        for name in exported:
            geometry._primitives[name][prim._number] = found[name]


_VERBS = {"blast": _blast, "unpack": _unpack, "convert": _convert, "divide": _divide, "attribvop": _attribvop}


@checked
class SopVerb:
    def __init__(self, run):
        self._run, self._parms = run, {}

    def setParms(self, p):
        self._parms |= p

    def execute(self, dest, inputs):
        dest._require_writable()
        (source,) = inputs
        vars(dest).update(vars(source.freeze()))
        self._run(dest, **self._parms)
        for prim in dest._prims:
            prim._geometry = dest


@checked
class OpNodeTypeCategory:
    def nodeVerb(self, verb_name):
        return SopVerb(_VERBS[verb_name]) if verb_name in _VERBS else None


@checked
def sopNodeTypeCategory():
    return OpNodeTypeCategory()
