"""The transform channels of objects and pose bones, as arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core import algebra, matrix
from ...core.arrays import Array, Indices, Mask
from .bulk import Table
from .rotation_modes import MODES, Mode

_NUMBERS = {name: number for number, name in enumerate(MODES)}
_BY_NUMBER = list(MODES.values())


@dataclass
class Channels:
    """The basis is T(location + delta_location) · delta · rotation · diag(scale)."""

    modes: Indices
    rotation: Array  # (n, 4): the values of each one's own mode, of which Euler angles fill three
    location: Array
    scale: Array  # times the delta scale
    delta: Array  # unit quaternions
    delta_location: Array
    finite: Mask  # Where it is false, the arrays hold harmless stand-ins.

    @classmethod
    def read(cls, table: Table, has_deltas: bool) -> "Channels":
        count = len(table.items)
        rows, finite = np.arange(count), np.ones(count, dtype=bool)

        def read(name: str, rows: Indices) -> Array:
            values = table.read(name, rows)
            finite[rows] &= np.isfinite(values).all(axis=-1)
            return values if finite.all() else np.nan_to_num(values, posinf=0, neginf=0)

        channels = cls(
            modes=np.array([_NUMBERS[item.rotation_mode] for item in table.items], dtype=np.intp),
            rotation=np.zeros((count, 4)),
            location=read("location", rows),
            scale=read("scale", rows) * (read("delta_scale", rows) if has_deltas else 1),
            delta=np.tile(algebra.IDENTITY, (count, 1)),
            delta_location=read("delta_location", rows) if has_deltas else np.zeros((count, 3)),
            finite=finite,
        )
        for mode, group in channels.by_mode(rows):
            channels.rotation[group, : mode.width] = read(mode.attribute, group)
            # Axis-angle mode ignores delta rotations.
            if has_deltas and mode.attribute != "rotation_axis_angle":
                values = read(f"delta_{mode.attribute}", group)
                if (values != mode.rest).any():
                    channels.delta[group] = mode.stored_quaternion(values)
        return channels

    def mode(self, row: int) -> Mode:
        return _BY_NUMBER[int(self.modes[row])]

    def by_mode(self, rows: Indices) -> Iterator[tuple[Mode, Indices]]:
        """Each mode that occurs, and its places in `rows`."""
        modes = self.modes[rows]
        for number in np.flatnonzero(np.bincount(modes)):
            yield _BY_NUMBER[number], np.flatnonzero(modes == number)

    @cached_property
    def quaternions(self) -> Array:
        """The whole rotation of each basis, delta included."""
        own = np.empty_like(self.rotation)
        for mode, group in self.by_mode(np.arange(len(own))):
            own[group] = mode.stored_quaternion(self.rotation[group, : mode.width])
        return algebra.multiply(self.delta, own)

    @cached_property
    def signs(self) -> Array:
        """−1 for each column of a basis that its scale reverses, and otherwise 1: (n, 1, 3)."""
        return np.where(self.scale < 0, -1.0, 1.0)[:, None, :]

    def directions(self, rows: Indices) -> Array:
        """The axes of each basis as unit columns. They are defined even where the scale is zero."""
        return np.asarray(matrix.from_quaternion(self.quaternions[rows]) * self.signs[rows])
