"""Biovision Hierarchy.

The rest pose rotates too: each vector v becomes R·v, and each joint's rotation L becomes R·L·Rᵀ.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core import euler, winding
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.report import Remark, Report
from ..core.rigid import RigidTransform
from .coordinates import BLOCK_BYTES, AffineMap, are_finite, read_model
from .damage import damaged
from .editing import Y_UP, Edit
from .numerals import SPACE, Integers, TextFile, Words, blocks_of, decimals_for, require_text, shown
from .saving import Drafts

MAX_VALUES = 20_000_000  # frames times channels
MAX_FRAMES = 1_000_000  # Blender's timeline ends soon after.
MAX_DEPTH = 250

_MOTION = re.compile(rb"(?i)motion\s+frames\s*:\s*(\d{1,12})\s+frame\s+time\s*:\s*([^\0- ]+)")
_TOKEN = re.compile(rb"[{}]|[^\0- {}]+")
_CHANNEL = re.compile("[xyz](position|rotation|scale)")
_ANGLE_DECIMALS = 7  # at least; in degrees, that is as fine as nine digits of a position
_NOISE = 1e-9


@dataclass
class Joint:
    name: str
    is_root: bool
    offset: list[float] = field(default_factory=list)
    channels: list[str] = field(default_factory=list)  # in lower case
    children: list["Joint"] = field(default_factory=list)
    end_site: list[float] | None = None
    first_column: int = 0
    offset_word: int = 0  # the index of the first number, among the words of the hierarchy
    count_word: int = 0  # the index of the word that gives the number of channels

    def columns(self, kind: str) -> dict[int, int]:
        """The column of each axis that has a channel of this kind, in the channels' order."""
        numbered = enumerate(self.channels, self.first_column)
        return {"xyz".index(name[0]): column for column, name in numbered if name[1:] == kind}


class Bvh:
    """A file that has been read, and is not damaged. `motion` has a row for each frame."""

    def __init__(self, path: Path) -> None:
        self.file = TextFile(read_model(path))
        text = self.file.text
        timing = _MOTION.search(text)
        if not re.match(rb"(?i)\s*hierarchy", text) or timing is None:
            raise damaged("it lacks HIERARCHY, or MOTION with its Frames and Frame Time")
        try:
            self.frame_time = float(timing[2])
            hierarchy = _Hierarchy(text[: timing.start()])
        except ExactRotateError:
            raise
        except (IndexError, ValueError):
            raise damaged("a brace or a number is missing before its first frame") from None
        self.joints, self.end_site_words = hierarchy.joints, hierarchy.end_site_words  # parents first
        if not self.joints:
            raise damaged("it has no joints")
        if not 1e-4 <= self.frame_time <= 100:
            raise damaged(f"its Frame Time is {self.frame_time:g} seconds")
        require_text(text, timing.end())
        self.head = text[: timing.end()]
        self._read_motion(int(timing[1]), hierarchy.columns)

    def _read_motion(self, frames: int, channels: int) -> None:
        if frames > MAX_FRAMES or frames * channels > MAX_VALUES:
            raise ExactRotateError(
                f"its {frames:,} frames of {channels:,} channels are over the limit of "
                f"{MAX_FRAMES:,} frames or {MAX_VALUES:,} values; split the clip"
            )
        if not channels:
            raise damaged("it has no channels")
        room = (frames + 1) * channels  # Some programs write a frame more than they declare.
        values, decimals = np.empty(room), np.empty(room, np.int16)
        self.frame_starts: list[int] = []  # in bytes
        count, start = 0, len(self.head)
        for words in map(Words, blocks_of(self.file.text, SPACE, start)):
            every = np.arange(len(words))[: max(room - count, 0)]
            numbers = values[count : count + len(every)] = words.numbers(every)
            if not are_finite(numbers[None]).all():
                raise damaged("its frames hold something other than finite numbers")
            decimals[count : count + len(every)] = np.clip(words.decimals(every), -99, 999)
            self.frame_starts += (start + words.starts[every[-count % channels :: channels]]).tolist()
            count, start = count + len(words), start + len(words.text)
        if count not in (room - channels, room):
            raise damaged(
                f"its {frames:,} frames of {channels:,} channels need {frames * channels:,} numbers, "
                f"but it has {count:,}"
            )
        self.motion, self.decimals = (it[:count].reshape(-1, channels) for it in (values, decimals))


def check(path: Path) -> Bvh:
    """Read the file, and refuse it if it is damaged."""
    return Bvh(path)


def edit(source: Path, job: Edit, drafts: Drafts) -> Report:
    bvh = Bvh(source)
    rotation = _Rotation(bvh, job.motion(Y_UP))
    bvh.file.write(drafts.beside(drafts.output), rotation.blocks())
    reason = "it had too few channels to hold the result, so it now has all three"
    notes = [Remark(f"{source.stem}/{name}", "channels-added", reason) for name in rotation.extended]
    return Report(turned=[source.stem], notes=notes)


class _Hierarchy:
    """The reader of what comes before MOTION. Where that ends too soon, it raises an IndexError."""

    def __init__(self, text: bytes) -> None:
        self._tokens = _TOKEN.findall(text)[::-1]  # last first, so that `pop` reads on
        self._word = 0  # the index of the next word; braces do not count
        self.joints: list[Joint] = []
        self.end_site_words: list[int] = []
        self.columns = 0
        self._next()
        while self._tokens:
            self._expect(b"root")
            self._read_joint(depth=1)

    def _next(self) -> bytes:
        token: bytes = self._tokens.pop()
        self._word += token not in (b"{", b"}")
        return token

    def _expect(self, keyword: bytes) -> None:
        found = self._next()
        if found.lower() != keyword:
            raise damaged(f"its hierarchy has '{shown(found)}' in place of '{keyword.decode().upper()}'")

    def _read_name(self) -> str:
        name = b" ".join(iter(self._next, b"{"))
        try:
            return name.decode()
        except UnicodeDecodeError:
            return name.decode("latin-1")

    def _read_offset(self) -> tuple[int, list[float]]:
        self._expect(b"offset")
        word = self._word
        text = b" ".join(self._next() for _ in range(3))
        numbers = Words(text).numbers(np.arange(3))
        if not are_finite(numbers):
            raise damaged("an OFFSET is not three finite numbers")
        return word, numbers.tolist()

    def _read_channels(self, joint: Joint) -> None:
        joint.count_word, joint.first_column = self._word, self.columns
        joint.channels = [shown(self._next()).lower() for _ in range(int(self._next()))]
        if not all(map(_CHANNEL.fullmatch, joint.channels)) or len(set(joint.channels)) < len(joint.channels):
            raise damaged(f"the joint '{joint.name}' has an unknown or a repeated channel")
        self.columns += len(joint.channels)

    def _read_joint(self, depth: int) -> Joint:
        if depth > MAX_DEPTH:
            raise ExactRotateError(
                f"its joints are nested deeper than the limit of {MAX_DEPTH}; use a simpler skeleton"
            )
        joint = Joint(self._read_name() or "Joint", is_root=depth == 1)
        joint.offset_word, joint.offset = self._read_offset()
        self.joints.append(joint)
        for keyword in map(bytes.lower, iter(self._next, b"}")):
            if keyword == b"channels" and not joint.channels:
                self._read_channels(joint)
            elif keyword == b"joint":
                joint.children.append(self._read_joint(depth + 1))
            elif keyword == b"end":
                self._read_name()
                word, joint.end_site = self._read_offset()
                self.end_site_words.append(word)
                self._expect(b"}")
            else:
                raise damaged(f"the joint '{joint.name}' holds '{shown(keyword)}'")
        return joint


class _Column(NamedTuple):
    """New values for a column, or for one that is added after it."""

    column: int
    values: Array
    decimals: Integers


class _Rotation:
    """What becomes of the hierarchy and of each column."""

    def __init__(self, bvh: Bvh, motion: RigidTransform) -> None:
        self._bvh = bvh
        self._of_points, self._of_directions = AffineMap.of_points(motion), AffineMap.of_directions(motion)
        self._head = Words(bvh.head, bvh.head.replace(b"{", b" ").replace(b"}", b" "))
        self._sources = np.arange(bvh.motion.shape[1])  # the column that each one is a copy of
        self._is_negated = np.zeros(len(self._sources), bool)
        self._computed: list[_Column] = []
        self._added: list[_Column] = []
        self.extended: list[str] = []  # the joints that get more channels
        for joint in bvh.joints if len(bvh.motion) else ():
            added = self._positions(joint) + self._rotations(joint) + self._scales(joint)
            if added:
                self._head.replace(joint.count_word, b"%d" % (len(joint.channels) + added))
                self.extended.append(joint.name)
        self._rotate_offsets()

    def blocks(self) -> Iterator[bytes]:
        bvh = self._bvh
        starts = [*bvh.frame_starts, len(bvh.file.text)]
        yield self._head.edited() + bvh.file.text[len(bvh.head) : starts[0]]
        frames, channels = bvh.motion.shape
        copied = np.flatnonzero((self._sources != np.arange(channels)) | self._is_negated)
        sources = self._sources[copied]
        computed, added = (_stacked(it, frames) for it in (self._computed, self._added))
        step = BLOCK_BYTES // (8 * channels) + 1
        for first in range(0, frames, step):
            rows = slice(first, min(first + step, frames))
            words = Words(bvh.file.text[starts[rows.start] : starts[rows.stop]])
            table = np.arange(len(words)).reshape(-1, channels)
            negate = self._is_negated[copied] & (bvh.motion[rows, sources] != 0)
            words.copy(table[:, copied], table[:, sources], negate)
            for write, (columns, values, decimals) in ((words.print, computed), (words.print_after, added)):
                write(table[:, columns], values[rows], decimals[rows])
            yield words.edited()

    def _rotate_offsets(self) -> None:
        """Some programs add a root's OFFSET to its position channels, so it moves only if there are none."""
        moved: list[int] = []
        rotated = list(self._bvh.end_site_words)
        for joint in self._bvh.joints:
            if joint.is_root and not joint.columns("position"):
                moved.append(joint.offset_word)
            else:
                rotated.append(joint.offset_word)
        for firsts, change in ((moved, self._of_points), (rotated, self._of_directions)):
            words = np.array(firsts, np.int64) + np.arange(3)[:, None]
            self._head.transform(words, self._head.numbers(words), change)

    def _positions(self, joint: Joint) -> int:
        """Returns how many channels it adds, as the next two do. A missing channel means the OFFSET."""
        columns, offset = joint.columns("position"), np.array(joint.offset)[:, None]
        change = self._of_points if joint.is_root else self._of_directions
        if not columns or self._copy(columns, change):
            return 0
        old, given = self._read(columns, offset)
        new = change(old)
        return self._write(joint, "position", new, decimals_for(old, new, given), self._of_directions(offset))

    def _rotations(self, joint: Joint) -> int:
        columns, change = joint.columns("rotation"), self._of_directions
        # Swapping the channels' axes would change the order of rotation, so only negating is a plain copy.
        keeps_axes = all(change.sources[axis] == axis for axis in columns)
        if not columns or (keeps_axes and self._copy(columns, change)):
            return 0
        old, given = self._read(columns, np.zeros((3, 1)))
        if not old.any():
            return 0
        # The channels are about moving axes, which is the reverse order about fixed ones.
        order = "".join("XYZ"[axis] for axis in dict.fromkeys([*columns, 0, 1, 2]))[::-1]
        poses = euler.to_quaternion(old.T, order=order, degrees=True)
        poses = np.column_stack([poses[:, 0], change(poses[:, 1:].T).T])
        new = winding.follow_euler(poses, order, np.zeros(3)).T
        decimals = np.clip(given.max(axis=0) + 1, _ANGLE_DECIMALS, 12)  # `follow_euler` gives no more.
        return self._write(joint, "rotation", new, decimals, np.zeros((3, 1)))

    def _scales(self, joint: Joint) -> int:
        columns, matrix = joint.columns("scale"), self._of_directions.matrix
        if not columns or self._copy(columns, AffineMap(matrix**2)):
            return 0
        old, given = self._read(columns, np.ones((3, 1)))
        if (old == old[0]).all():
            return 0
        shear = (matrix * np.roll(matrix, 1, axis=0)) @ old  # what R·S·Rᵀ has off its diagonal
        if (np.abs(shear) > _NOISE * np.abs(old).max(axis=0)).any():
            raise ExactRotateError(
                f"the joint '{joint.name}' has a scale that differs by axis, which would become a shear; "
                "rotate by quarter turns"
            )
        new = matrix**2 @ old
        return self._write(joint, "scale", new, decimals_for(old, new, given), np.ones((3, 1)))

    def _copy(self, columns: dict[int, int], change: AffineMap) -> bool:
        """Swap and negate the columns, if that is all that the change does to them."""
        is_copy = all(change.is_copy[axis] and change.sources[axis] in columns for axis in columns)
        if not is_copy or change.move.any():
            return False
        for axis, column in columns.items():
            self._sources[column] = columns[change.sources[axis]]
            self._is_negated[column] = change.is_negated[axis]
        return True

    def _read(self, columns: dict[int, int], default: Array) -> tuple[Array, Integers]:
        """The values and the decimals of all three axes."""
        values = np.repeat(default, len(self._bvh.motion), axis=1)
        decimals = np.zeros(values.shape, np.int64)
        for axis, column in columns.items():
            values[axis], decimals[axis] = self._bvh.motion[:, column], self._bvh.decimals[:, column]
        return values, decimals

    def _write(self, joint: Joint, kind: str, values: Array, decimals: Integers, default: Array) -> int:
        """The missing channels are added only if they would differ from `default`."""
        columns = joint.columns(kind)
        for axis, column in columns.items():
            if not np.array_equal(values[axis], self._bvh.motion[:, column]):
                self._computed.append(_Column(column, values[axis], decimals))
        missing = [axis for axis in range(3) if axis not in columns]
        if not (np.abs(values - default)[missing] > _NOISE).any():
            return 0
        last = max(columns.values())
        self._added += (_Column(last, values[axis], decimals) for axis in missing)
        word = joint.count_word + 1 + last - joint.first_column
        names = (f" {'XYZ'[axis]}{kind}".encode() for axis in missing)
        self._head.replace(word, self._head[word] + b"".join(names))
        return len(missing)


def _stacked(columns: list[_Column], frames: int) -> tuple[Integers, Array, Integers]:
    """The columns' indices, and tables of their values and decimals with a row for each frame."""
    values = np.array([it.values for it in columns]).reshape(len(columns), frames)
    decimals = np.array([it.decimals for it in columns], np.int64).reshape(len(columns), frames)
    return np.array([it.column for it in columns], np.int64), values.T, decimals.T
