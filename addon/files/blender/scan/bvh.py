"""Biovision Hierarchy."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ....core.arrays import Array
from ....core.errors import ExactRotateError
from .contents import Contents, damaged, plain_text

MAX_VALUES = 20_000_000  # frames times channels
MAX_FRAMES = 1_000_000  # Blender's timeline ends soon after.
MAX_DEPTH = 250

_POSITIONS, _ROTATIONS = ("xposition", "yposition", "zposition"), ("zrotation", "xrotation", "yrotation")
_MOTION = re.compile(rb"^\s*motion\s+frames\s*:\s*(\d{1,12})\s+frame\s+time\s*:\s*(\S+)", re.I | re.M)
_WORD = re.compile(r"[{}]|[^\s{}]+")


@dataclass
class Joint:
    name: str
    offset: list[float]
    channels: list[str] = field(default_factory=list)
    children: list["Joint"] = field(default_factory=list)
    end_site: list[float] | None = None

    def walk(self) -> Iterator["Joint"]:
        yield self
        for child in self.children:
            yield from child.walk()


@dataclass
class BvhContents(Contents):
    roots: list[Joint] = field(default_factory=list)
    frame_time: float = 0.0
    motion: Array = field(default_factory=lambda: np.empty((0, 0)), repr=False)

    def joints(self) -> list[Joint]:
        return [joint for root in self.roots for joint in root.walk()]

    def has_moving_joints(self) -> bool:
        """Whether any but a root has channels for its position."""
        below = (joint for root in self.roots for child in root.children for joint in child.walk())
        return any(channel in _POSITIONS for joint in below for channel in joint.channels)


def scan(path: Path) -> BvhContents:
    text = plain_text(path.read_bytes())
    motion = _MOTION.search(text)
    if text.lstrip()[:9].lower() != b"hierarchy" or motion is None:
        raise damaged("it lacks HIERARCHY, or MOTION with its Frames and Frame Time")
    words = _WORD.findall(_decoded(text[: motion.start()]))[:0:-1]  # last first, so that `pop` reads on
    try:
        contents = BvhContents(frame_time=float(motion[2]))
        while words:
            _expect(words, "root")
            contents.roots.append(_read_joint(words, depth=1))
    except ExactRotateError:
        raise
    except (IndexError, ValueError):
        raise damaged("a brace or a number is missing before its first frame") from None
    if not contents.roots:
        raise damaged("it has no joints")
    if not 1e-4 <= contents.frame_time <= 100:
        raise damaged(f"its Frame Time is {contents.frame_time:g} seconds")
    joints = contents.joints()
    contents.motion = _read_motion(
        text[motion.end() :], int(motion[1]), sum(len(it.channels) for it in joints)
    )
    contents.names["joints"] = [joint.name for joint in joints]
    if any(channel.endswith("scale") for joint in joints for channel in joint.channels):
        contents.unsupported.append("its scale channels")
    return contents


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _expect(words: list[str], word: str) -> None:
    if (found := words.pop()).lower() != word:
        raise damaged(f"its hierarchy has '{found[:60]}' in place of '{word.upper()}'")


def _read_name(words: list[str]) -> str:
    parts = []
    while (word := words.pop()) != "{":
        parts.append(word)
    return " ".join(parts)


def _read_offset(words: list[str]) -> list[float]:
    _expect(words, "offset")
    offset = [float(words.pop()) for _ in range(3)]
    if not all(map(math.isfinite, offset)):
        raise damaged("an OFFSET is not a finite number")
    return offset


def _read_joint(words: list[str], depth: int) -> Joint:
    if depth > MAX_DEPTH:
        raise ExactRotateError(
            f"its joints are nested deeper than the limit of {MAX_DEPTH}; use a simpler skeleton"
        )
    joint = Joint(_read_name(words) or "Joint", _read_offset(words))
    while (word := words.pop().lower()) != "}":
        if word == "channels":
            joint.channels = [words.pop().lower() for _ in range(int(words.pop()))]
            is_known = all(re.fullmatch("[xyz](position|rotation|scale)", it) for it in joint.channels)
            if not is_known or len(set(joint.channels)) < len(joint.channels):
                raise damaged(f"the joint '{joint.name}' has an unknown or a repeated channel")
        elif word == "joint":
            joint.children.append(_read_joint(words, depth + 1))
        elif word == "end":
            _read_name(words)
            joint.end_site = _read_offset(words)
            _expect(words, "}")
        else:
            raise damaged(f"the joint '{joint.name}' holds '{word[:60]}'")
    return joint


def _read_motion(text: bytes, frames: int, channels: int) -> Array:
    if frames > MAX_FRAMES or frames * channels > MAX_VALUES:
        raise ExactRotateError(
            f"its {frames:,} frames of {channels:,} channels are over the limit of "
            f"{MAX_FRAMES:,} frames or {MAX_VALUES:,} values; "
            "split the clip"
        )
    try:
        words = (word for line in text.rstrip(b"\0\x1a").splitlines() for word in line.split())
        values = np.fromiter(map(float, words), np.float64)
    except ValueError:
        raise damaged("its frames hold something other than numbers") from None
    # Some programs write a frame more than they declare.
    if not channels or len(values) % channels or not 0 <= len(values) // channels - frames <= 1:
        raise damaged(
            f"its {frames:,} frames of {channels:,} channels need {frames * channels:,} numbers, "
            f"but it has {len(values):,}"
        )
    if not np.isfinite(values).all():
        raise damaged("a frame holds a number that is not finite")
    return values.reshape(-1, channels)


def write_plain(contents: BvhContents, path: Path) -> None:
    """The same motion in the one layout that Blender's importer reads rightly.

    That has a statement or a frame on each line, three channels of a kind or none, and numbers for names.
    """
    lines = ["HIERARCHY"]
    columns: list[Array] = []
    stored = iter(contents.motion.T)
    numbers = {id(joint): number for number, joint in enumerate(contents.joints())}

    def add(joint: Joint, keyword: str) -> None:
        values = {channel: next(stored) for channel in joint.channels}
        rest = dict(zip(_POSITIONS, joint.offset, strict=True))
        positions = _POSITIONS if set(_POSITIONS) & set(values) else ()
        rotations = dict.fromkeys([*(it for it in values if it in _ROTATIONS), *_ROTATIONS])
        channels = [*positions, *rotations]
        columns.extend(values.get(it, np.full(len(contents.motion), rest.get(it, 0.0))) for it in channels)
        lines.extend((f"{keyword} {numbers[id(joint)]}", "{", "OFFSET {} {} {}".format(*joint.offset)))
        lines.append(f"CHANNELS {len(channels)} {' '.join(channels)}")
        for child in joint.children:
            add(child, "JOINT")
        if joint.end_site and not joint.children:
            lines.extend(("End Site", "{", "OFFSET {} {} {}".format(*joint.end_site), "}"))
        lines.append("}")

    for root in contents.roots:
        add(root, "ROOT")
    lines += ["MOTION", f"Frames: {len(contents.motion)}", f"Frame Time: {contents.frame_time}"]
    np.savetxt(path, np.column_stack(columns), "%.10g", header="\n".join(lines), comments="")
