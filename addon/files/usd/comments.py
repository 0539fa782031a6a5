"""Keeps the comments of a text file, which USD's own parser drops."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

# Strings, addresses and paths are matched only so that nothing inside them is.
_TOKEN = re.compile(
    rb"""
    (?P<comment> (?:\#|//)[^\r\n]* | /\*.*?\*/ )
    | ^[ \t]* (?:def|over|class) [ \t]+ (?:[\w:]+[ \t]+)? (?P<prim> "[^"\n]*" )
    | ^[ \t]* (?P<words> [a-z_][\w:.\[\] \t]* )
    | (?P<quote> "{3} | '{3} | @{3} | " | ' ) (?:\\.|[^\\])*? (?P=quote)
    | @[^@\n]*@ | <[^>\n]*>
    """,
    re.VERBOSE | re.MULTILINE | re.DOTALL | re.IGNORECASE,
)


class _Statement(NamedTuple):
    """The same in a file as it was typed and as USD writes it, which sorts each prim's properties."""

    prim: bytes = b""  # none for the layer's own settings
    namesakes: int = 0  # the earlier prims of that name
    name: bytes = b""  # none for the prim's first line


def restored(original: bytes, exported: bytes) -> bytes:
    """Each comment goes above its statement. If that is gone, it goes above its prim, or to the end."""
    comments = _comments_of(original)
    if not comments:
        return exported
    starts = {statement: token.start() for token, statement in _tokens(exported) if not token["comment"]}
    placed = defaultdict(list)
    for statement, comment in comments:
        start = starts.get(statement) or starts.get(statement._replace(name=b""), len(exported))
        placed[start].append(comment)
    parts, done = [], 0
    for start in sorted(placed):
        line = exported[start : start + 200]
        indent = line[: len(line) - len(line.lstrip(b" "))]
        parts += [exported[done:start], *(indent + comment + b"\n" for comment in placed[start])]
        done = start
    return b"".join([*parts, exported[done:]])


def _comments_of(text: bytes) -> list[tuple[_Statement, bytes]]:
    """A comment belongs to the statement on its line, or else to the next one."""
    found, waiting = list[tuple[_Statement, bytes]](), list[bytes]()
    end_of_statement = 0
    for token, statement in _tokens(text):
        if not token["comment"]:
            found += [(statement, comment) for comment in waiting]
            waiting, end_of_statement = [], token.end()
        elif text.find(b"\n", end_of_statement, token.start()) < 0:
            found.append((statement, token["comment"]))
        else:
            waiting.append(token["comment"])
    return found + [(_Statement(), comment) for comment in waiting]


def _tokens(text: bytes) -> Iterator[tuple[re.Match[bytes], _Statement]]:
    """Each comment and each start of a statement after the line `#usda`, with the latest statement."""
    statement, seen = _Statement(), Counter[bytes]()
    for token in _TOKEN.finditer(text, text.find(b"\n") + 1):
        if token["prim"]:
            statement = _Statement(token["prim"], seen[token["prim"]])
            seen[token["prim"]] += 1
        elif token["words"]:
            statement = statement._replace(name=token["words"].split()[-1])
        elif not token["comment"]:
            continue
        yield token, statement
