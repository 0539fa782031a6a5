"""Channels that may not change: locked ones and driven ones."""

import numpy as np

from ...core import euler
from ...core.arrays import Array, Indices, Mask
from ...core.report import Cause
from ...core.steps import Path
from ..data.rotation_modes import MODES, EulerMode, Mode
from ..data.tolerances import SAME_ROTATION
from ..targets.transformable import Transformable


class Held:
    """Which components of one property are held, for each item."""

    def __init__(self, locked: Mask, driven: Mask) -> None:
        self._locked, self._driven, self.mask = locked, driven, locked | driven

    def reason(self, row: int, changing: Mask, what: str, letters: str) -> str:
        driven = bool((self._driven[row] & changing).any())
        held = (self._driven if driven else self._locked)[row] & changing
        axes = ", ".join(letter for letter, is_held in zip(letters, held, strict=False) if is_held)
        return f"its {axes} {what} {'has a driver' if driven else 'is locked'}"

    def advice(self, row: int, changing: Mask) -> str:
        return "mute the driver" if (self._driven[row] & changing).any() else "unlock it"

    def refusal(self, row: int, changing: Mask, letters: str) -> str:
        """Why a rotation is skipped."""
        return (
            f"{self.reason(row, changing, 'rotation', letters)}; {self.advice(row, changing)} and try again"
        )


class Locks:
    def __init__(self, targets: Transformable, about_own_axes: bool) -> None:
        self._about_own_axes = about_own_axes
        rows, channels, read = targets.rows, targets.channels, targets.table.read
        xyz = read("lock_rotation", rows) != 0
        locked = np.zeros((len(rows), 4), dtype=bool)
        # Without the "4L" switch, the locks of a quaternion or an axis-angle pair mean its XYZ Euler angles.
        self._as_euler = np.zeros_like(xyz)
        for mode, group in channels.by_mode(rows):
            if isinstance(mode, EulerMode):
                locked[group, :3] = xyz[group]
            else:
                four = (read("lock_rotations_4d", group) != 0)[:, None]
                locked[group] = four & np.column_stack([read("lock_rotation_w", group) != 0, xyz[group]])
                self._as_euler[group] = ~four & xyz[group]
        driven_location, driven_rotation = np.zeros_like(xyz), np.zeros_like(locked)
        for row in np.flatnonzero(targets.hierarchy.influenced).tolist():
            drivers = targets.hierarchy.reader.drivers(targets.items[row])
            for driven, name in (
                (driven_location, "location"),
                (driven_rotation, channels.mode(row).attribute),
            ):
                driven[row, [curve.array_index for curve in drivers.get(name, ())]] = True
        self.location = Held(read("lock_location", rows) != 0, driven_location)
        self.rotation = Held(locked, driven_rotation)

    def prefers_first_angle(self, mode: Mode, rows: Indices) -> Mask | bool:
        """In gimbal lock two Euler angles share an axis.

        The last one is used, unless it is held or the rotation is about the item's own axes.
        """
        last_is_held = isinstance(mode, EulerMode) and self.rotation.mask[rows, "XYZ".index(mode.order[2])]
        return last_is_held | self._about_own_axes

    def conflicts(self, mode: Mode, rows: Indices, old: Array, new: Array, path: Path) -> dict[int, Cause]:
        """The rows whose new rotation would change a held component."""
        changing = np.zeros((len(rows), 4), dtype=bool)
        changing[:, : mode.width] = np.abs(new - old) > SAME_ROTATION
        letters = "WXYZ"[-mode.width :]
        reasons = {
            int(rows[place]): self.rotation.refusal(rows[place], changing[place], letters)
            for place in np.flatnonzero((changing & self.rotation.mask[rows]).any(axis=-1))
        }
        places = np.flatnonzero(self._as_euler[rows].any(axis=-1))
        if len(places):
            reasons |= self._euler_conflicts(rows[places], mode.quaternion(old[places]), path[places])
        return {row: Cause("locked", reason) for row, reason in reasons.items()}

    def _euler_conflicts(self, rows: Indices, quaternions: Array, path: Path) -> dict[int, str]:
        locked = self._as_euler[rows]
        angles = euler.from_quaternion(quaternions, order="XYZ")
        # Of the two Euler readings of a pose, the animator means the one whose locked angles are smaller.
        other = np.pi - angles * [-1, 1, -1]
        other = np.where(other > np.pi, other - 2 * np.pi, other)
        smaller = (np.abs(other) * locked).sum(axis=-1) < (np.abs(angles) * locked).sum(axis=-1)
        angles = np.where(smaller[:, None], other, angles)
        moved = np.abs(MODES["XYZ"].rotated(angles, path, locked[:, 2]) - angles) > SAME_ROTATION
        held = Held(locked, np.zeros_like(locked))
        return {
            int(rows[place]): held.refusal(place, moved[place], "XYZ")
            for place in np.flatnonzero((moved & locked).any(axis=-1)).tolist()
        }
