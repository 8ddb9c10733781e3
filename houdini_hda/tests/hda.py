"""Parses the sections of an expanded asset, with no help from the code that writes them."""

import re
from dataclasses import dataclass, field

TOKEN = re.compile(r'"((?:[^"\\]|\\.)*)"|([{}\[\]\n]|[^\s{}\[\]"]+)|[ \t\r]+', re.DOTALL)
FOLDERS = {"group", "groupsimple", "groupcollapsible", "groupradio"}
MULTIPARMS = {"multiparm", "multiswitcher", "multiscroll"}
BLOCKS = FOLDERS | MULTIPARMS | {"parm"}


class Text(str):
    """A token that stood in quotes."""


@dataclass
class Block:
    kind: str
    lines: list = field(default_factory=list)
    """Each keyword with its arguments. Those in braces or brackets are a list."""
    children: list = field(default_factory=list)

    def all(self, keyword):
        return [arguments for word, arguments in self.lines if word == keyword]

    def get(self, keyword, default=None):
        (arguments,) = self.all(keyword) or [[default]]
        return arguments[0] if arguments else True

    @property
    def tags(self):
        return dict(arguments[0] for arguments in self.all("parmtag"))

    def walk(self):
        for child in self.children:
            yield child
            yield from child.walk()


def _tokens(source):
    source, at = re.sub(r"(?m)^\s*#.*$", "", source), 0
    while at < len(source):
        match = TOKEN.match(source, at)
        assert match, f"cannot read {source[at : at + 40]!r}"
        if match[1] is not None:
            yield Text(re.sub(r"\\(.)", lambda escape: {"n": "\n"}.get(escape[1], escape[1]), match[1]))
        elif match[2]:
            yield match[2]
        at = match.end()


def _is(token, *marks):
    return not isinstance(token, Text) and token in marks


def _arguments(tokens, end):
    found = []
    while not _is(token := next(tokens), end):
        if _is(token, "{", "["):
            found.append(_arguments(tokens, {"{": "}", "[": "]"}[token]))
        elif not _is(token, "\n"):
            assert not _is(token, "}", "]"), f"a stray {token}"
            found.append(token)
    return found


def _block(tokens, kind):
    assert _is(next(tokens), "{")
    block = Block(kind)
    while not _is(token := next(tokens), "}"):
        if _is(token, *BLOCKS):
            block.children.append(_block(tokens, token))
        elif not _is(token, "\n"):
            block.lines.append((token, _arguments(tokens, "\n")))
    return block


def parse_dialog(source):
    tokens = _tokens(re.sub(r"\A(\s*#.*\n)*\s*", "", source))
    dialog = _block(tokens, "dialog")
    assert all(_is(token, "\n") for token in tokens)
    return dialog


def parse_index(source):
    assert source.endswith("\n\n")
    lines = source.removesuffix("\n\n").split("\n")
    assert all(re.fullmatch(r"[A-Z][a-z]+: +", line[:14]) for line in lines)
    return {line[:14].strip(": "): line[14:] for line in lines}


def read_sections(folder):
    """By name: a section's text, or the sections of a definition."""
    first, *lines = (folder / "Sections.list").read_bytes().decode().splitlines()
    files = dict(line.split("\t") for line in lines)
    assert first == '""'
    assert {path.name for path in folder.iterdir()} == {*files, "Sections.list"}
    for file, name in files.items():
        assert re.sub("_.", lambda escape: {"__": "_", "_1": "/", "_8": ":"}[escape[0]], file) == name
    paths = {name: folder / file for file, name in files.items()}
    return {name: read_sections(path) if path.is_dir() else path.read_bytes().decode() for name, path in paths.items()}
