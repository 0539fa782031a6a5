"""STL, as text or binary."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .contents import Contents, damaged, lost_precision, plain_text, sampled_points

_HEADER = 84  # bytes, of which the last four count the triangles
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_NUMBER = rb"\s+[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_VERTEX = re.compile(rb"vertex(?:%b){3}" % _NUMBER)
_FACET = re.compile(rb"outer\s+loop(?:\s+vertex(?:%b){3}){3}\s+endloop\s+endfacet" % _NUMBER)


@dataclass
class StlContents(Contents):
    is_text: bool = False
    plain: bytes = b""  # the file as the importer needs it, if it is not so already


def scan(path: Path) -> StlContents:
    data = path.read_bytes()
    count = int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
    size = _HEADER + count * _TRIANGLE.itemsize
    # A binary file may start with "solid" too.
    if size != len(data) and b"\0" not in (text := plain_text(data).lower()).rstrip(b"\0"):
        return _scan_text(text.strip(b"\0 \t\n"), data)
    if size > len(data):
        raise damaged(f"it has {len(data):,} bytes, but its {count:,} triangles need {size:,}")
    if len(data) - size >= _TRIANGLE.itemsize and data[size:].strip(b"\0"):
        raise damaged(f"it holds more than the {count:,} triangles that it declares")
    contents = StlContents(faces=count, plain=data[:size] if size < len(data) else b"")
    attributes = np.frombuffer(data, _TRIANGLE, count, _HEADER)["attribute"]
    # Some programs fill the two spare bytes with spaces.
    if b"COLOR=" in data[:_HEADER] or not np.isin(attributes, (0, 0x2020)).all():
        contents.unsupported.append("the colours of triangles")
    return contents


def _scan_text(text: bytes, data: bytes) -> StlContents:
    if not text.startswith(b"solid"):
        raise damaged("it does not start as an STL file does")
    if not text.rpartition(b"\n")[2].replace(b" ", b"").lstrip().startswith(b"endsolid"):
        raise damaged("it does not end in 'endsolid'")
    count = sum(1 for _ in _FACET.finditer(text))
    if count != len(re.findall(rb"facet\s+normal", text)):
        raise damaged("a facet does not have three vertices of three numbers")
    contents = StlContents(faces=count, is_text=True)
    if not data.startswith(b"solid") or data.count(b"vertex") < 3 * count:
        contents.plain = text + b"\n"
    contents.unsupported += lost_precision(sampled_points(_VERTEX.findall(text)))
    if (solids := len(re.findall(rb"endfacet\s+end ?solid", text))) > 1:
        contents.unsupported.append(f"its division into {solids:,} solids, which become one object")
    return contents
