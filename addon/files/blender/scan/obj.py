"""Wavefront OBJ. It declares no counts, so a cut shows only where it leaves a line or an index wrong."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from .contents import Contents, damaged, lost_precision, plain_text, sampled_points, shown

_NUMBER = rb"[ \t]+[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_INDEX = rb"[-+]?\d{1,10}"
_CORNER = rb"[ \t]+%b(?:/(?:%b)?){0,2}" % (_INDEX, _INDEX)
_LINES = {
    b"v": re.compile(rb"v(?:%b){3,}" % _NUMBER),
    b"vt": re.compile(rb"vt(?:[ \t]+\S+)+"),
    b"vn": re.compile(rb"vn(?:[ \t]+\S+){3}"),
    **{keyword: re.compile(rb"%b(?:%b)+" % (keyword, _CORNER)) for keyword in (b"f", b"l", b"p")},
}
_REFERENCES = {
    b"v": re.compile(rb"[ \t](%b)" % _INDEX),
    b"vt": re.compile(rb"[ \t]%b/(%b)" % (_INDEX, _INDEX)),
    b"vn": re.compile(rb"/(?:%b)?/(%b)" % (_INDEX, _INDEX)),
}
_PLURALS = {b"v": "vertices", b"vt": "texture coordinates", b"vn": "normals"}
_NO_GROUP = (b"default", b"off", b"null", b"(null)")
_NAMED = {b"o": "objects", b"g": "groups", b"usemtl": "materials"}


class Part(NamedTuple):
    group: bytes
    material: bytes
    smooth_group: bytes


@dataclass
class ObjContents(Contents):
    libraries: list[Path] = field(default_factory=list)  # the .mtl files, whether they exist or not
    keywords: Counter[bytes] = field(default_factory=Counter)
    smooth_groups: set[bytes] = field(default_factory=set)
    is_all_grouped: bool = True  # Blender's importer finds a group for every face.
    parts: dict[Part, int] = field(default_factory=dict)  # with their numbers, if the import gave them any
    plain: bytes = b""  # the file as the importer needs it, if it is not so already


def scan(path: Path) -> ObjContents:
    data = path.read_bytes()
    text = plain_text(data).rstrip(b"\0\x1a")
    if b"\0" in text:
        raise damaged("it is not text")
    lines = [line.strip() for line in text.replace(b"\\\n", b" ").split(b"\n")]
    contents = ObjContents(plain=b"" if text == data.replace(b"\r\n", b"\n") else text)
    highest: Counter[bytes] = Counter()
    current: dict[bytes, str] = {}  # the object, group and material that faces now belong to
    in_group = False  # as Blender has it, which ends a group at an object, and at a name such as 'office'
    vertices: list[bytes] = []
    named: dict[tuple[bytes, str], None] = {}
    for keyword, group in groupby(filter(None, lines), key=lambda line: line.split(None, 1)[0]):
        run = list(group)
        if keyword in _LINES:
            run = _well_formed(keyword, run)
        contents.keywords[keyword] += len(run)
        rest = run[-1][len(keyword) :].strip()
        if keyword in (b"f", b"l", b"p"):
            _check_indices(b"\n".join(run), contents.keywords, highest)
            named.update(dict.fromkeys(current.items()))
            contents.is_all_grouped &= in_group or keyword != b"f"
            if keyword == b"f" and current.get(b"g"):
                contents.counts[f"faces of the group '{current[b'g']}'"] += len(run)
        elif keyword in _NAMED:
            is_named = keyword != b"g" or rest not in _NO_GROUP
            current[keyword] = rest.decode(errors="surrogateescape") if is_named else ""
            if keyword != b"usemtl":
                in_group = keyword == b"g" and bool(rest) and not any(it in rest for it in _NO_GROUP)
        elif keyword == b"v":
            vertices += run
        elif keyword == b"s" and rest not in (b"0", b"off"):
            contents.smooth_groups.add(rest)
        elif keyword == b"mtllib":
            contents.libraries += (it for line in run for it in _libraries(line[len(keyword) :], path.parent))
    _check_whole(contents.keywords, highest, unfinished=lines[-1])
    for keyword, plural in _NAMED.items():
        contents.names[plural] = [name for kind, name in named if kind == keyword and name]
    contents.side_files = contents.libraries = list(dict.fromkeys(contents.libraries))
    contents.faces = contents.keywords[b"f"]
    contents.counts["vertices"] = contents.keywords[b"v"]
    contents.counts["statements of single points"] = contents.keywords[b"p"]
    contents.unsupported += lost_precision(sampled_points(vertices))
    if contents.keywords[b"vn"] and not contents.faces:
        contents.unsupported.append("normals that belong to no face")
    if contents.keywords[b"surf"]:
        contents.unsupported.append("its free-form surfaces")
    return contents


def _well_formed(keyword: bytes, run: list[bytes]) -> list[bytes]:
    """The lines without their comments."""
    is_whole = _LINES[keyword].fullmatch
    if all(map(is_whole, run)):
        return run
    run = [line.partition(b"#")[0].rstrip() for line in run]
    for line in run:
        if not is_whole(line):
            raise damaged(f"it has the line '{shown(line)}'")
    return run


def _check_indices(faces: bytes, so_far: Counter[bytes], highest: Counter[bytes]) -> None:
    """A negative index counts back from here. The others are checked at the end."""
    for kind, pattern in _REFERENCES.items():
        indices = set(map(int, pattern.findall(faces)))
        if kind != b"v":
            indices.discard(0)  # Some programs write that for "none".
        if indices and (0 in indices or min(indices) < -so_far[kind]):
            raise damaged(f"an index of {min(indices)} is out of range for its {_PLURALS[kind]}")
        highest[kind] = max(highest[kind], max(indices, default=0))


def _check_whole(keywords: Counter[bytes], highest: Counter[bytes], unfinished: bytes) -> None:
    """`unfinished` is what follows the last line end."""
    if not keywords[b"v"]:
        raise damaged("it has no vertices")
    for kind, index in highest.items():
        # Indices into a list that the file does not have at all are harmless, and some programs write them.
        if index > keywords[kind] > 0:
            raise damaged(
                f"an index of {index:,} is out of range for its {keywords[kind]:,} {_PLURALS[kind]}"
            )
    keyword, *corners = unfinished.partition(b"#")[0].split() or [b""]
    forms = {(corner.count(b"/"), corner.endswith(b"/")) for corner in corners}
    if keyword == b"f" and (len(corners) < 3 or len(forms) > 1):
        raise damaged(f"its last line is '{shown(unfinished)}'")
    has_elements = any(keywords[kind] for kind in (b"f", b"l", b"p", b"curv", b"surf"))
    is_point_cloud = not keywords[b"vt"] and keywords[b"vn"] in (0, keywords[b"v"])
    if not has_elements and (not is_point_cloud or (unfinished and keywords[b"mtllib"])):
        raise damaged("it ends before its first face")


def _libraries(names: bytes, folder: Path) -> list[Path]:
    """Spaces may be part of one name, or stand between several."""
    whole = os.fsdecode(names.strip().strip(b'"')).replace("\\", "/")
    parts = whole.split()
    is_list = not os.path.isfile(folder / whole) and all(part.lower().endswith(".mtl") for part in parts)
    return [folder / name for name in (parts if is_list else [whole])]
