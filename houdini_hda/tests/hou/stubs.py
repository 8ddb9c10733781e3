"""Holds the stand-in to the stubs of `types-houdini`."""

import ast
import functools
import inspect
import threading
from importlib import metadata

_SOURCE = metadata.distribution("types-houdini").locate_file("hou-stubs/__init__.pyi").read_text(encoding="utf-8")
_BODY = ast.parse(_SOURCE).body
_CLASSES = {node.name: node for node in _BODY if isinstance(node, ast.ClassDef)}
_ALIASES = {node.target.id: node.value for node in _BODY if isinstance(node, ast.AnnAssign) and node.value}
_BUILTINS = {"int": int, "float": (int, float), "str": str, "bytes": bytes, "bool": bool}


def _lineage(name):
    """A class of the stubs and those that it derives from."""
    bases = _CLASSES[name].bases if name in _CLASSES else []
    return [name, *(ancestor for base in bases for ancestor in _lineage(ast.unparse(base)))]


def _fits(value, hint):
    match hint:
        case None | ast.Name(id="Any" | "Self"):
            return True
        case ast.Constant(value=None):
            return value is None
        case ast.Constant(value=str(name)):
            return _fits(value, ast.Name(name))
        case ast.BinOp():
            return _fits(value, hint.left) or _fits(value, hint.right)
        case ast.Name(id=name) if name in _ALIASES:
            return _fits(value, _ALIASES[name])
        case ast.Name(id=name) if name in _BUILTINS:
            # SWIG takes none of numpy's numbers, though some derive from Python's.
            return isinstance(value, _BUILTINS[name]) and not type(value).__module__.startswith("numpy")
        case ast.Name(id=name) | ast.Attribute(attr=name):
            return any(name in _lineage(kind.__name__) for kind in type(value).__mro__)
        case ast.Subscript(value=ast.Name(id="Optional")):
            return value is None or _fits(value, hint.slice)
        case ast.Subscript(value=ast.Name(id="Sequence" | "Tuple" as kind)):
            item = hint.slice.elts[0] if kind == "Tuple" else hint.slice
            kinds = tuple if kind == "Tuple" else (tuple, list)
            return isinstance(value, kinds) and all(_fits(it, item) for it in (*value[:3], *value[-1:]))
        case ast.Subscript(value=ast.Name(id="Mapping" | "dict")):
            key, item = hint.slice.elts
            return isinstance(value, dict) and all(_fits(k, key) and _fits(v, item) for k, v in value.items())
    raise NotImplementedError(ast.unparse(hint))


def _guard(function, body, title):
    """Optional parameters at the end may be left out of the stand-in, and then cannot be used."""
    stub = next((it for it in body if isinstance(it, ast.FunctionDef) and it.name == function.__name__), None)
    if stub is None:
        raise AttributeError(f"Houdini has no {title}")
    signature, names = inspect.signature(function), [argument.arg for argument in stub.args.args]
    required = [name for name, it in signature.parameters.items() if it.default is it.empty]
    expected = names[: len(names) - len(stub.args.defaults)]
    if list(signature.parameters) != names[: len(signature.parameters)] or required[: len(expected)] != expected:
        raise TypeError(f"{title}{signature} is not ({ast.unparse(stub.args)})")
    hints = {argument.arg: argument.annotation for argument in stub.args.args}

    @functools.wraps(function)
    def guarded(*arguments, **keywords):
        assert threading.current_thread() is threading.main_thread(), f"{title} was called from another thread"
        for name, value in signature.bind(*arguments, **keywords).arguments.items():
            if not _fits(value, hints[name]):
                raise TypeError(f"{title}: {name} must be {ast.unparse(hints[name])}, not {value!r:.80}")
        result = function(*arguments, **keywords)
        assert _fits(result, stub.returns), f"{title} must give {ast.unparse(stub.returns)}"
        return result

    return guarded


def checked(thing):
    """Decorates a function or class. A constructor is checked only where Houdini's can be called."""
    if not inspect.isclass(thing):
        return _guard(thing, _BODY, thing.__name__)
    if thing.__name__ not in _CLASSES:
        raise AttributeError(f"Houdini has no {thing.__name__}")
    lineage = _lineage(thing.__name__)
    assert all(base.__name__ in lineage for base in thing.__mro__[:-1] if base is not BaseException)
    body = [member for name in lineage if name in _CLASSES for member in _CLASSES[name].body]
    constants = {member.target.id for member in body if isinstance(member, ast.AnnAssign)}
    is_public = not next(it for it in body if getattr(it, "name", "") == "__init__").args.vararg
    for name, member in list(vars(thing).items()):
        title = f"{thing.__name__}.{name}"
        if name.startswith("_") and name != "__getitem__" and not (name == "__init__" and is_public):
            continue
        if isinstance(member, staticmethod):
            setattr(thing, name, staticmethod(_guard(member.__func__, body, title)))
        elif inspect.isfunction(member):
            setattr(thing, name, _guard(member, body, title))
        elif name not in constants:
            raise AttributeError(f"Houdini has no {title}")
    return thing
