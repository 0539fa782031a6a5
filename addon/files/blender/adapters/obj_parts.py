"""An OBJ's parts: the faces that share a group, a material and a smooth group.

Blender stores groups on vertices, which cannot tell the group of a face whose neighbours are in another, and
it merges smooth groups. So on the way from OBJ to OBJ, each part has a numbered material of its own.
"""

import re
from collections.abc import Iterable, Iterator

from ..scan.obj import Part

# In the order of a `Part`, each with the name that ends it.
_KEYWORDS = {b"g": b"default", b"usemtl": b"(null)", b"s": b"off"}
_STATEMENT = re.compile(rb"^[ \t]*(g|usemtl|s)(?!\S)(.*)$", re.MULTILINE)


def number(text: bytes) -> tuple[bytes, dict[Part, int]]:
    """The file for the importer, and the number of each part."""
    current = dict.fromkeys(_KEYWORDS, b"")
    parts = {Part(*current.values()): 0}

    def numbered(statement: re.Match[bytes]) -> bytes:
        current[statement[1]] = statement[2].strip()
        return b"%b\nusemtl %d" % (statement[0], parts.setdefault(Part(*current.values()), len(parts)))

    return b"usemtl 0\n" + _STATEMENT.sub(numbered, text.replace(b"\\\n", b" ")), parts


def restore(exported: Iterable[bytes], parts: dict[Part, int]) -> Iterator[bytes]:
    """The exporter's lines, with each part's own statements in place of its number."""
    by_line = {b"usemtl %d\n" % number: part for part, number in parts.items()}
    current = Part(b"", b"", b"")
    for line in exported:
        if line in by_line:
            for (keyword, ending), old, new in zip(_KEYWORDS.items(), current, by_line[line], strict=True):
                if old or new:
                    yield b"%b %b\n" % (keyword, new or ending)
            current = by_line[line]
        elif not line.startswith(b"s "):
            yield line
