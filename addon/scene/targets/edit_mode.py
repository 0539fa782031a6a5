"""What the kinds in edit mode share: points in the data of one or more objects."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...core import linear, matrix
from ...core.arrays import Array
from ..data.geometry import local_rotation
from ..data.rollback import Rollback
from ..report import Progress, Remark, Report
from ..settings import Request
from .base import Targets, axes_of


class Part(ABC):
    """The selected points of one object."""

    points: Array  # in the object's own space

    def __init__(self, obj: Any) -> None:
        self.obj = obj
        self.world = np.array(obj.matrix_world, dtype=np.float64)

    @abstractmethod
    def centres(self) -> Array:
        """Each point's pivot under Individual Origins, in the object's own space."""

    @abstractmethod
    def active_point(self) -> Array | None: ...

    @abstractmethod
    def move(self, rotation: Array, pivots: Array, rollback: Rollback, report: Report) -> None:
        """Turn each point about its pivot by a 3x3 matrix, all in the object's own space."""


class EditTargets(Targets):
    """The items are the points of all parts, one part after another."""

    def __init__(self, context: Any, parts: Sequence[Part]) -> None:
        super().__init__(context)
        self.parts = parts

    @cached_property
    def starts(self) -> list[int]:
        return [0, *np.cumsum([len(part.points) for part in self.parts]).tolist()]

    @property
    def _leading(self) -> Any:
        """As in Blender, the active object lends its axes to all."""
        return self.view_layer.objects.active or self.parts[0].obj

    def _turn(self, turn: Request, rollback: Rollback, progress: Progress) -> Report:
        self.require_plain(turn)
        path, pivots = self.place(turn)
        rotation, report = matrix.from_quaternion(path.quaternion()), Report()
        for part, start in zip(self.parts, self.starts, strict=False):
            if linear.is_flat(part.world[:3, :3]):
                report.skipped.append(Remark(part.obj.name, "its scale is zero"))
                continue
            own = pivots if len(pivots) == 1 else pivots[start : start + len(part.points)]
            frame = linear.without_residue(part.world[:3, :3])
            local = local_rotation(frame[None], rotation, turn)[0]
            part.move(local, (own - part.world[:3, 3]) @ linear.inverse(frame).T, rollback, report)
        return report

    def _in_world(self, points: Sequence[Array]) -> Array:
        frames = (
            np.column_stack([linear.without_residue(p.world[:3, :3]), p.world[:3, 3]]) for p in self.parts
        )
        return np.concatenate([linear.carry(frame, own) for frame, own in zip(frames, points, strict=True)])

    def origins(self) -> Array:
        return self._in_world([part.centres() for part in self.parts])

    def pivot_points(self, turn: Request) -> Array:
        return self._in_world([part.points for part in self.parts])

    def active_origin(self) -> Array | None:
        for part in sorted(self.parts, key=lambda part: part.obj != self._leading):
            if (point := part.active_point()) is not None:
                return linear.carry(part.world, point)
        return None

    def own_axes(self) -> Array:
        return axes_of(np.array([self._leading.matrix_world], dtype=np.float64))

    def parent_axes(self) -> Array:
        parent = self._leading.parent
        return axes_of(np.array([parent.matrix_world if parent else np.eye(4)], dtype=np.float64))
