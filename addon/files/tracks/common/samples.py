"""What a format's reader found, and how it becomes a track: in order, and with Blender's camera axes."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ....core.arrays import Indices
from ....core.rigid import RigidTransform
from ....notation.tools import Tool
from ..track import Lens, Track
from . import axes
from .choices import Choices
from .stamps import Timing
from .text import counted

_DIGITS = re.compile(r"([0-9]{1,100})")


@dataclass
class Samples:
    """All as the file has it, and in the file's order."""

    poses: RigidTransform
    tool: Tool  # for its camera's axes and its direction
    details: list[str]  # for `read_as`: the format, then how its rotations were read
    camera: bool = True  # unless the caller says otherwise
    has_locations: bool = True
    timing: Timing | None = None
    names: list[str] | None = None
    lenses: list[Lens] | None = None
    notes: list[str] = field(default_factory=list)

    def track(self, choices: Choices | None, camera: bool | None) -> Track:
        tool = replace(self.tool, view=True) if choices and choices.given("direction") == "w2c" else self.tool
        camera = tool.always_camera or (self.camera if camera is None else camera)
        notes, timing = list(self.notes), self.timing
        if timing and len(timing.values) > 1 and not np.ptp(timing.values):
            notes.append("All poses have the same time, so the times were left out.")
            timing = None
        order, ordered_by = self._order(timing, notes)
        values, start = (timing.values[order], timing.start) if timing else (None, None)
        when = timing.description if timing else "no times"
        return Track(
            axes.to_blender(self.poses[order], tool, camera),
            None if start is None else values,
            self.names and [self.names[index] for index in order],
            start_time=start or 0.0,
            frame_numbers=values if start is None else None,
            lenses=self.lenses and [self.lenses[index] for index in order],
            camera=camera,
            has_locations=self.has_locations,
            read_as="; ".join([*self.details, axes.described(tool, camera), when, ordered_by]),
            notes=notes,
        )

    def _order(self, timing: Timing | None, notes: list[str]) -> tuple[Indices, str]:
        if timing is not None:
            what = "frame number" if timing.start is None else "time"
            if early := int((np.diff(timing.values) < 0).sum()):
                notes.append(
                    f"The poses were sorted, because the {what} goes back in {counted(early, 'place')}."
                )
            order = np.argsort(timing.values, kind="stable")
            if repeats := int((np.diff(timing.values[order]) == 0).sum()):
                notes.append(_repeats_note(repeats, len(order), what))
            return order, f"in order of {what}"
        if self.names is None:
            return np.arange(len(self.poses)), "in the file's order"
        keys = [natural_key(name) for name in self.names]
        order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
        notes += _series_notes([keys[index] for index in order], self.names)
        return order, "in natural order of the image names"


def natural_key(name: str) -> list[tuple[str, int]]:
    """Each run of text with the number after it, so that 2 comes before 10."""
    pieces = [*_DIGITS.split(name.replace("\\", "/").casefold()), "-1"]
    return [(words, int(number)) for words, number in zip(pieces[::2], pieces[1::2], strict=True)]


def _repeats_note(repeats: int, count: int, what: str) -> str:
    note = f"The {what} of {counted(repeats, 'pose')} is the same as that of the pose before."
    if repeats >= count / 2:
        note += " The file may hold several bodies, or a spreadsheet may have rounded its times."
    return note


def _series_notes(keys: list[list[tuple[str, int]]], names: list[str]) -> list[str]:
    """Where the images are not one unbroken series. `keys` are in order."""
    folders = {name.replace("\\", "/").rpartition("/")[0] for name in names}
    if len(folders) > 1:
        return [
            f"The images are in {len(folders):,} folders, perhaps one for each camera, and follow in order."
        ]
    if len(keys) < 3 or len(keys[0]) < 2 or any(len(key) != len(keys[0]) for key in keys):
        return []
    counters = [place for place, piece in enumerate(keys[0]) if any(key[place] != piece for key in keys)]
    if len(counters) != 1 or len({key[counters[0]][0] for key in keys}) > 1:
        return []
    steps = [later[counters[0]][1] - earlier[counters[0]][1] for earlier, later in pairwise(keys)]
    # Names that are time stamps, or every tenth frame, are no sign of a missing image.
    if steps.count(1) < len(steps) / 2 or max(steps) == 1:
        return []
    missing = counted(sum(step - 1 for step in steps if step), "number")
    return [
        f"The image names skip {missing}. Such images have no pose, and the track leaves no gap for them."
    ]
