"""Where a sample of the selection will be at any point of a rotation. It changes nothing in the scene.

It shows the rotation that is asked for: locks and constraints have their say only when it is applied.
"""

from dataclasses import replace

import numpy as np

from ...core import linear, matrix
from ...core.arrays import Array, Indices
from ...core.steps import Path, Steps, Vector
from ..data.hierarchy import Hierarchy, by_level
from ..settings import Request
from ..targets import placement
from ..targets.base import Targets, axes_of
from ..targets.transformable import Transformable
from .wireframe import own_axes, wireframe


class Ghost:
    """Holds only arrays of bounded size, so it may outlive the data that it was made from.

    frames:    the axes of the request's space, with a row for each sampled item
    path:      the steps about fixed world axes, for each of those rows
    pivots:    the pivot of each row
    above:     the row whose rotation carries each row along, or −1
    lines:     the wireframe as it stands now, (m, 2, 3)
    complete:  whether the wireframe has all of the selection
    """

    def __init__(self, targets: Targets, request: Request, most_lines: int) -> None:
        drawn = (
            own_axes(targets, most_lines) if request.affect == "ORIGIN" else wireframe(targets, most_lines)
        )
        items = leaders = np.unique(drawn.items[drawn.items >= 0])
        self.above: Indices = np.full(len(items), -1)
        self._levels: list[Indices] = []
        if isinstance(targets, Transformable) and request.affect == "OBJECT":
            hierarchy = targets.hierarchy
            if request.pivot == "INDIVIDUAL_ORIGINS":
                items = leaders = _with_carriers(items, hierarchy)
                carriers = hierarchy.carrier[items]
                self.above = np.where(carriers < 0, -1, np.searchsorted(items, carriers))
                self._levels = by_level(hierarchy.level[items])
            else:
                leaders = hierarchy.leaders(np.ones(len(targets.rows), dtype=bool))[items]
        pivots, frames = placement.pivots(targets, request), placement.space_axes(targets, request.space)
        self.frames: Array = frames[leaders % len(frames)]
        self.pivots: Array = pivots[items % len(pivots)]
        self.lines, self.complete = drawn.lines, drawn.complete
        self._items = items
        self._rows = np.where(drawn.items < 0, -1, np.searchsorted(items, drawn.items))
        self.follow(request.steps)

    def follow(self, steps: Steps) -> None:
        """Show other steps, without reading the scene again."""
        self.path: Path = steps.path(self.frames)

    def lines_at(self, progress: float) -> Array:
        """The wireframe after `progress` steps: 1.5 is the first step and half of the second."""
        rotations = matrix.from_quaternion(self.path.until(progress).quaternion())
        # The last row stands still, for the ends and the carriers that are numbered −1.
        changes = np.concatenate([self._own_changes(rotations), np.eye(4)[None]])
        for rows in self._levels[1:]:
            changes[rows] = changes[self.above[rows]] @ changes[rows]
        changes = changes[self._rows]
        return linear.apply(changes[..., :3, :3], self.lines) + changes[..., :3, 3]

    def _own_changes(self, rotations: Array) -> Array:
        """What each row does, as a 4x4 matrix, before it is carried along."""
        return linear.affine(rotations, self.pivots, self.pivots)


class OrientationGhost(Ghost):
    """For Set Orientation: the steps start from the axes of the space, not from where an item is."""

    def __init__(
        self, targets: Transformable, request: Request, location: Vector | None, most_lines: int
    ) -> None:
        super().__init__(targets, replace(request, pivot="INDIVIDUAL_ORIGINS", affect="OBJECT"), most_lines)
        spaces = placement.space_matrices(targets, request.space, self._items)
        self.frames = matrix.from_quaternion(linear.rotation_of(axes_of(spaces)))
        self._reset = self.frames @ matrix.from_quaternion(targets.orientations()[self._items]).swapaxes(1, 2)
        self._origins, self._in_parent = self.pivots, request.space == "PARENT"
        if location is not None:
            self.pivots = (spaces @ np.array([*location, 1.0]))[:, :3]
            self.above = self.above if self._in_parent else np.full(len(self.above), -1)
        self.follow(request.steps)

    def _own_changes(self, rotations: Array) -> Array:
        changes = rotations @ self._reset
        if not self._in_parent:  # A child undoes the rotation that it gets from its parent.
            changes = np.concatenate([changes, np.eye(3)[None]])[self.above].swapaxes(1, 2) @ changes
        return linear.affine(changes, self._origins, self.pivots)


def _with_carriers(items: Indices, hierarchy: Hierarchy) -> Indices:
    found = set()
    for item in items.tolist():
        while item >= 0 and item not in found:
            found.add(item)
            item = int(hierarchy.carrier[item])
    return np.array(sorted(found), dtype=np.intp)
