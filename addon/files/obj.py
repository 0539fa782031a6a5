"""Wavefront OBJ, of which the `v` and `vn` lines rotate, and its material libraries.

It declares no counts, so a cut shows only where it leaves a line or an index wrong.
"""

import functools
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..core.arrays import Array, Mask
from ..core.report import Report
from .coordinates import AffineMap, read_model, require_finite
from .damage import damaged
from .editing import Y_UP, Edit
from .numerals import Integers, TextFile, Words, blanked, blocks_of, joined_ranges, require_text, shown
from .saving import Drafts
from .side_files import SideFiles, files_at, path_of

# What the three indices of a corner refer to.
_LISTS = {b"v": "vertices", b"vt": "texture coordinates", b"vn": "normals"}
_ELEMENTS = (b"f", b"l", b"p")
_FREE_FORM = (b"curv", b"surf")
_LINE_END = re.compile(rb"[^\\\s][ \t]*[\r\n]")  # one that no backslash continues
_COMMENT = re.compile(rb"#(?<!1\.#)[^\r\n]*")  # Windows writes NaN as 1.#IND.
_CONTINUATION = re.compile(rb"\\[ \t]*(?:\r\n?|\n)")
_REST_OF_LINE = re.compile(rb"[^\r\n\0]*")
# Each has the keyword, and then the rest of the line with no space around it.
_STATEMENT = rb"((?<![^\r\n])[ \t]*(?:%b)[ \t]+)([^\s\0](?:[^\r\n\0]*[^\s\0\x1a])?)"
_LIBRARY = re.compile(_STATEMENT % b"mtllib")
_MAP = re.compile(_STATEMENT % rb"map_(?!aat)\w+|bump|disp|decal|refl|norm", re.IGNORECASE)
_MOST_OPTIONS = 32  # words around the file of a map


@dataclass
class ObjFacts:
    counts: Counter[bytes] = field(default_factory=Counter)  # of v, vt, vn, f, l, p, curv and surf lines
    objects: list[str] = field(default_factory=list)
    libraries: list[Path] = field(default_factory=list)  # whether they exist or not

    @property
    def faces(self) -> int:
        return self.counts[b"f"]


def check(path: Path) -> ObjFacts:
    """Read the file, and refuse it if it is damaged."""
    facts, statements = ObjFacts(), []
    for block in _read(TextFile(read_model(path)).text, facts):
        if b"mtllib" in block.words.text:
            statements += [line[2] for line in _LIBRARY.finditer(block.words.text)]
    names = (name for it in dict.fromkeys(statements) for name in _library_names(it, path.parent))
    facts.libraries = list(dict.fromkeys(path.parent / path_of(it, path.parent) for it in names))
    return facts


def edit(source: Path, job: Edit, drafts: Drafts) -> Report:
    file, facts, files = TextFile(read_model(source)), ObjFacts(), SideFiles(source, drafts)
    motion = job.motion(Y_UP)
    of_points, of_normals = AffineMap.of_points(motion), AffineMap.of_directions(motion)

    @functools.cache
    def carried(name: bytes) -> bytes:
        facts.libraries.append(source.parent / path_of(name, source.parent))
        target = carry_library(facts.libraries[-1], files, drafts)
        return files.redirected(name, source.parent, drafts.output.parent, target)

    @functools.cache
    def readdressed(statement: bytes) -> bytes:
        rest, pieces = statement, []
        for name in _library_names(statement, source.parent):
            space, _, rest = rest.partition(name)
            pieces.append(space + carried(name))
        return b"".join(pieces) + rest

    def rotated(block: _ObjBlock) -> bytes:
        block.words.transform(*block.points, of_points)
        block.words.transform(*block.normals, of_normals)
        text = block.words.edited()
        return _LIBRARY.sub(lambda line: line[1] + readdressed(line[2]), text) if b"mtllib" in text else text

    file.write(drafts.beside(drafts.output), map(rotated, _read(file.text, facts)))
    namesake = source.with_suffix(".mtl")  # Blender falls back on it, so a renamed OBJ may depend on it.
    is_only_library = os.path.isfile(namesake) and not any(map(os.path.isfile, facts.libraries))
    if is_only_library and files.name_of(namesake) and b"usemtl" in file.text:
        carry_library(namesake, files, drafts, Path(f"{drafts.output.stem}.mtl"))
    return Report(turned=list(dict.fromkeys(facts.objects)) or [source.stem], notes=files.notes())


def carry_library(library: Path, files: SideFiles, drafts: Drafts, name: Path | None = None) -> Path:
    """Where the output will find a material library, whose textures come along.

    With a `name`, the copy gets that name in place of its own.
    """
    name = name or files.name_of(library)
    if name is None or not os.path.isfile(library):
        return files.carry(library)
    if not drafts.can_hold(drafts.output.parent / name):
        name = Path(name.name)
    folder = (drafts.output.parent / name).parent

    def readdressed(line: re.Match[bytes]) -> bytes:
        before, address, after = _split_at_texture(line[2], library.parent)
        return line[1] + before + files.carry_address(address, library.parent, folder) + after

    file = TextFile(read_model(library))
    return files.place(name, b"".join(file.encoded([_MAP.sub(readdressed, file.text)])))


def _library_names(statement: bytes, folder: Path) -> list[bytes]:
    """Spaces may be part of one name, or stand between several. A comment may follow."""
    if os.path.isfile(folder / path_of(statement, folder)):
        return [statement]
    statement = re.split(rb"\s#", statement)[0].rstrip()
    names = re.findall(rb'"[^"]+"|\S+', statement)
    return names if all(name.lower().rstrip(b'"').endswith(b".mtl") for name in names) else [statement]


def _split_at_texture(statement: bytes, folder: Path) -> tuple[bytes, bytes, bytes]:
    """A map's options, its file, and any more options or a comment. All three may hold spaces."""
    starts = [word.start() for word in re.finditer(rb"\S+", statement)] if statement[:1] == b"-" else [0]
    ends = [len(statement), *(space.start() for space in re.finditer(rb"(?<!\s)\s+[-#]", statement))]
    spans = [(start, end) for end in ends[:_MOST_OPTIONS] for start in starts[:_MOST_OPTIONS] if start < end]
    paths = {(start, end): path_of(statement[start:end], folder) for start, end in spans}
    found = [span for span in spans if files_at(folder / paths[span])]
    # `path_of` also tries the bare name, so a span with options may find the file too. Take the shortest.
    start, end = max((it for it in found if paths[it] == paths[found[0]]), default=(starts[-1], ends[0]))
    return statement[:start], statement[start:end], statement[end:]


class _ObjBlock:
    """Some whole lines, each of which is well formed. A slash parts words, as a space does."""

    def __init__(self, text: bytes) -> None:
        visible = blanked(text, _COMMENT) if b"#" in text else text
        visible = blanked(visible, _CONTINUATION) if b"\\" in visible else visible
        self.words = words = Words(text, visible.replace(b"/", b" "))
        self._characters = np.frombuffer(visible + b"  ", np.uint8)
        line_ends = np.flatnonzero((self._characters == ord("\n")) | (self._characters == ord("\r")))
        starts_line = np.zeros(len(words) + 1, bool)
        starts_line[0] = starts_line[np.searchsorted(words.starts, line_ends)] = True
        self._keywords = np.flatnonzero(starts_line[:-1])
        self._lengths = np.diff(self._keywords, append=len(words)) - 1  # in words, without the keyword
        self.lines = {it: words.are(it, self._keywords) for it in (*_LISTS, *_ELEMENTS, *_FREE_FORM, b"o")}

        is_vertex, is_normal = self.lines[b"v"], self.lines[b"vn"]
        self._is_element = self.lines[b"f"] | self.lines[b"l"] | self.lines[b"p"]
        is_short = (is_vertex & (self._lengths < 3)) | (is_normal & (self._lengths != 3))
        is_empty = (self.lines[b"vt"] | self._is_element) & (self._lengths == 0)
        self._refuse(self._keywords[is_short | is_empty])
        self.points, self.normals = self._vectors(is_vertex), self._vectors(is_normal)
        self._refuse(self.points[0][~np.isfinite(self.points[1])])
        self._refuse(words.unreadable(*self.normals))
        require_finite(self.points[1])
        further, _ = self._arguments(is_vertex, skip=3)  # a weight or a colour
        self._refuse(further[~np.isfinite(words.numbers(further))])

    def objects(self) -> Iterator[str]:
        for keyword in self._keywords[self.lines[b"o"]]:
            name = self._line_from(self.words.ends[keyword]).strip()
            if name:
                yield name.decode(errors="replace")

    def references(self) -> Iterator[tuple[bytes, Integers, Integers]]:
        """For each list: the indices into it, and the line of each."""
        words, lines = self._arguments(self._is_element)
        indices, is_whole = self.words.integers(words)
        starts = self.words.starts[words]
        follows_slash = self._characters[starts - 1] == ord("/")
        is_third = follows_slash & ((self._characters[starts - 2] == ord("/")) | np.roll(follows_slash, 1))
        before = self._characters[self.words.ends[words - 1]]
        is_stray = follows_slash & ((before != ord("/")) | np.roll(is_third, 1))
        self._refuse(words[~is_whole | is_stray])
        by_list = ~follows_slash, follows_slash & ~is_third, is_third
        for keyword, chosen in zip(_LISTS, by_list, strict=True):
            yield keyword, indices[chosen], lines[chosen]

    def _vectors(self, lines: Mask) -> tuple[Integers, Array]:
        """The first three words after each keyword, and their values."""
        words = self._keywords[lines] + np.arange(1, 4)[:, None]
        self._refuse(words[self._characters[self.words.ends[words]] == ord("/")])
        return words, self.words.numbers(words)

    def _arguments(self, chosen: Mask, skip: int = 0) -> tuple[Integers, Integers]:
        """The words after the keywords of some lines, and the line of each."""
        lengths = self._lengths[chosen] - skip
        words = joined_ranges(self._keywords[chosen] + 1 + skip, lengths)
        return words, np.repeat(np.flatnonzero(chosen), lengths)

    def _refuse(self, words: Integers) -> None:
        if len(words):
            keyword = self._keywords[np.searchsorted(self._keywords, words.min(), "right") - 1]
            raise damaged(f"it has the line '{shown(self._line_from(self.words.starts[keyword]))}'")

    def _line_from(self, start: int) -> bytes:
        return next(_REST_OF_LINE.finditer(self.words.text, start))[0]


def _read(text: bytes, facts: ObjFacts) -> Iterator[_ObjBlock]:
    """Yield the blocks, and fill in `facts`. Some damage shows only after the last block."""
    require_text(text)
    highest: Counter[bytes] = Counter()
    for block in map(_ObjBlock, blocks_of(text, _LINE_END)):
        for keyword, indices, lines in block.references():
            highest[keyword] = max(highest[keyword], int(indices.max(initial=0)))
            if indices.min(initial=1) <= 0:
                # A negative index counts back from its line. Some programs write 0 for "no normal".
                so_far = facts.counts[keyword] + np.cumsum(block.lines[keyword])[lines]
                wrong = indices[(indices < -so_far) | ((indices == 0) & (keyword == b"v"))]
                if len(wrong):
                    raise damaged(f"an index of {wrong[0]} is out of range for its {_LISTS[keyword]}")
        facts.counts.update({keyword: int(lines.sum()) for keyword, lines in block.lines.items()})
        facts.objects += block.objects()
        yield block
    _check_whole(text, facts.counts, highest)


def _check_whole(text: bytes, counts: Counter[bytes], highest: Counter[bytes]) -> None:
    if not counts[b"v"]:
        raise damaged("it has no vertices")
    for keyword, index in highest.items():
        # Indices into a list that the file does not have at all are harmless, and some programs write them.
        if index > counts[keyword] > 0:
            raise damaged(
                f"an index of {index:,} is out of range for its {counts[keyword]:,} {_LISTS[keyword]}"
            )
    unfinished = _unfinished_line(text)
    keyword, *corners = unfinished.partition(b"#")[0].split() or [b""]
    forms = {(corner.count(b"/"), corner.endswith(b"/")) for corner in corners}
    if keyword == b"f" and (len(corners) < 3 or len(forms) > 1):
        raise damaged(f"its last line is '{shown(unfinished)}'")
    if not any(counts[keyword] for keyword in (*_ELEMENTS, *_FREE_FORM)):
        is_point_cloud = not counts[b"vt"] and counts[b"vn"] in (0, counts[b"v"])
        if not is_point_cloud or (unfinished and _LIBRARY.search(text)):
            raise damaged("it ends before its first face")


def _unfinished_line(text: bytes) -> bytes:
    """What follows the last line end that no backslash continues."""
    ending = blanked(text[-4096:], _CONTINUATION).rstrip(b"\0\x1a")
    return re.split(rb"[\r\n]", ending)[-1].strip()
