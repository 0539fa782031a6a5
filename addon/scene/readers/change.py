"""A change of an object's axes, and the adjustment of a setting that makes up for it."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from bpy.types import bpy_struct

from ...core import linear
from ...core.arrays import Array
from ...core.report import Cause
from ..data.geometry import size_of
from ..data.tolerances import NOISE, SAME_VALUE

# The first three say where the object's axes are, relative to its data. The others are stored numbers.
Aspect: TypeAlias = Literal[
    "rotation", "scale", "origin", "rotation values", "scale values", "location values", "bone locations"
]
AXES: tuple[Aspect, ...] = ("rotation", "scale", "origin")


class Change:
    """The 4x4 matrix that an object's data takes. Its axes take the inverse, unless it `keeps_axes`.

    `values` are the stored numbers that change with it.
    """

    def __init__(self, matrix: Array, values: Iterable[Aspect] = (), keeps_axes: bool = False) -> None:
        self.matrix, self.keeps_axes, self.size = matrix, keeps_axes, size_of(matrix)
        self.rotates = bool(linear.gap(matrix[:3, :3] / self.size, np.eye(3)) > SAME_VALUE)
        moves_origin = not keeps_axes and np.abs(matrix[:3, 3]).max() > NOISE
        changed = (self.rotates, self.size != 1, moves_origin)
        self.aspects = [*(aspect for aspect, changes in zip(AXES, changed, strict=True) if changes), *values]

    def new_axis(self, axis: int) -> tuple[int, int] | None:
        """The axis that this one becomes, and 1 or −1 for its direction. None if it ends up between axes."""
        weights = self.matrix[:3, :3]
        counts = np.abs(weights) > NOISE * self.size
        new = int(np.abs(weights[:, axis]).argmax())
        if counts[:, axis].sum() > 1 or counts[new].sum() > 1:
            return None
        return new, int(np.sign(weights[new, axis]))


class Adjustment(NamedTuple):
    """A setting's new value. If that is the old one times a `factor`, its keys can be scaled too."""

    holder: bpy_struct
    name: str
    value: object
    factor: float | None = None


def scaled(holder: bpy_struct, name: str, factor: float) -> Adjustment:
    old = getattr(holder, name)
    new = old * factor if isinstance(old, float) else tuple(it * factor for it in old)
    return Adjustment(holder, name, new, factor if factor > 0 else None)


def depends(reader: str, aspect: Aspect) -> Cause:
    fact = f"{reader} depends on its {aspect.removesuffix(' values')}"
    return Cause("has-dependants", fact, "change that first, or leave this object out")
