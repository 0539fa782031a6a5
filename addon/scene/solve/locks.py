"""Channels that may not change: locked ones and driven ones."""

from typing import NamedTuple

import numpy as np

from ...core import euler
from ...core.arrays import Array, Indices, Mask
from ...core.steps import Path
from ..data.rotation_modes import MODES, EulerMode, Mode
from ..settings import Request
from ..targets.transformable import Transformable

# A channel that would change by less than this, in radians or quaternion units, stays as it is.
_STILL = 2e-6


class Held(NamedTuple):
    """Which components of one property are held, for each item."""

    locked: Mask
    driven: Mask

    @property
    def mask(self) -> Mask:
        return self.locked | self.driven

    def cause(self, row: int, changing: Mask, what: str, letters: str) -> str:
        driven = bool((self.driven[row] & changing).any())
        held = (self.driven if driven else self.locked)[row] & changing
        axes = ", ".join(letter for letter, is_held in zip(letters, held, strict=False) if is_held)
        return f"its {axes} {what} {'has a driver' if driven else 'is locked'}"


class Locks:
    def __init__(self, targets: Transformable, turn: Request) -> None:
        self._about_own_axes = turn.space == "LOCAL"
        rows, channels, read = targets.rows, targets.channels, targets.table.read
        xyz = read("lock_rotation", rows) != 0
        self.location = Held(read("lock_location", rows) != 0, np.zeros((len(rows), 3), dtype=bool))
        self.rotation = Held(np.zeros((len(rows), 4), dtype=bool), np.zeros((len(rows), 4), dtype=bool))
        # Without the "4L" switch, the locks of a quaternion or an axis-angle pair mean its XYZ Euler angles.
        self._as_euler = np.zeros_like(xyz)
        for mode, group in channels.by_mode(rows):
            if isinstance(mode, EulerMode):
                self.rotation.locked[group, :3] = xyz[group]
            else:
                four = (read("lock_rotations_4d", group) != 0)[:, None]
                self.rotation.locked[group] = four & np.column_stack(
                    [read("lock_rotation_w", group) != 0, xyz[group]]
                )
                self._as_euler[group] = ~four & xyz[group]
        for row in np.flatnonzero(targets.hierarchy.influenced).tolist():
            driven = targets.hierarchy.reader.driven(targets.things[row])
            self.location.driven[row, list(driven.get("location", ()))] = True
            self.rotation.driven[row, list(driven.get(channels.mode(row).attribute, ()))] = True

    def prefers_first_angle(self, mode: Mode, rows: Indices) -> Mask | bool:
        """In gimbal lock two Euler angles can take a turn. The last one does, unless that is not the idea."""
        last_is_held = isinstance(mode, EulerMode) and self.rotation.mask[rows, "XYZ".index(mode.order[2])]
        return last_is_held | self._about_own_axes

    def rotation_conflicts(
        self, mode: Mode, rows: Indices, old: Array, new: Array, path: Path
    ) -> dict[int, str]:
        """The rows whose new values would change a held component, each with the cause."""
        if not (self.rotation.mask.any() or self._as_euler.any()):
            return {}
        changing = np.zeros((len(rows), 4), dtype=bool)
        changing[:, : mode.width] = np.abs(new - old) > _STILL
        letters = "WXYZ"[-mode.width :]
        found = {
            int(rows[place]): self.rotation.cause(rows[place], changing[place], "rotation", letters)
            for place in np.flatnonzero((changing & self.rotation.mask[rows]).any(axis=-1))
        }
        places = np.flatnonzero(self._as_euler[rows].any(axis=-1))
        if len(places):
            locked = self._as_euler[rows[places]]
            angles = euler.from_quaternion(mode.quaternion(old[places]), order="XYZ")
            # Of the two Euler readings of a pose, the animator means the one whose locked angles are smaller.
            other = np.pi - angles * [-1, 1, -1]
            other = np.where(other > np.pi, other - 2 * np.pi, other)
            smaller = (np.abs(other) * locked).sum(axis=-1) < (np.abs(angles) * locked).sum(axis=-1)
            angles = np.where(smaller[:, None], other, angles)
            moved = np.abs(MODES["XYZ"].turned(angles, path[places], locked[:, 2]) - angles) > _STILL
            held = Held(locked, np.zeros_like(locked))
            for place in np.flatnonzero((moved & locked).any(axis=-1)).tolist():
                found[int(rows[places[place]])] = held.cause(place, moved[place], "rotation", "XYZ")
        return found
