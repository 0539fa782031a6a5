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
from . import followers
from .followers import Followers
from .wireframe import own_axes, wireframe


class Ghost:
    """Holds only arrays of bounded size, so it may outlive the data that it was made from.

    frames:    the axes of the request's space, with a row for each sampled item
    path:      the steps about fixed world axes, for each of those rows
    pivots:    the pivot of each row
    above:     the row whose rotation carries each row along, or −1
    lines:     the wireframe as it stands now, (m, 2, 3): the selection, and then what follows it
    complete:  whether the wireframe has all of the selection
    """

    def __init__(self, targets: Targets, request: Request, most_lines: int) -> None:
        following = Followers.joined([])
        if isinstance(targets, Transformable) and request.affect == "OBJECT":
            following = followers.wireframe(targets, most_lines // 2)
        most_lines -= len(following.lines)
        drawn = (
            own_axes(targets, most_lines) if request.affect == "ORIGIN" else wireframe(targets, most_lines)
        )
        items = leaders = np.union1d(drawn.items[drawn.items >= 0], following.items)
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
        self.lines = np.concatenate([drawn.lines, following.lines])
        self.complete = drawn.complete and following.complete
        self._items, self._selected_lines, self._following = items, drawn.lines, following
        self._following_rows = np.searchsorted(items, following.items)
        self._move = np.array(request.move)
        # An inverse moves first, and the rotation then carries that move round a pivot that stays.
        self._move_rotates = request.move_first and not placement.pivot_moves_along(targets, request)
        self._rows = np.where(drawn.items < 0, -1, np.searchsorted(items, drawn.items))
        self.follow(request.steps)

    def follow(self, steps: Steps) -> None:
        """Show other steps, without reading the scene again."""
        self.path: Path = steps.path(self.frames)

    def lines_at(self, progress: float) -> Array:
        """The wireframe after `progress` steps: 1.5 is the first step and half of the second."""
        changes = self.changes_at(progress)
        own = changes[self._rows]
        selected = linear.apply(own[..., :3, :3], self._selected_lines) + own[..., :3, 3]
        return np.concatenate([selected, self._following.moved(changes[self._following_rows])])

    def points_of(self, rows: Indices) -> Array:
        """The ends of the lines that stand for some rows, as they are now."""
        return self._selected_lines[np.isin(self._rows, rows)]

    def changes_at(self, progress: float) -> Array:
        """What has happened to each row, as a 4x4 matrix."""
        rotations = matrix.from_quaternion(self.path.until(progress).quaternion())
        # The last row stands still, for the ends and the carriers that are numbered −1.
        changes = np.concatenate([self._own_changes(rotations), np.eye(4)[None]])
        move = self._move * min(progress / self.path.count, 1)  # It grows with the steps.
        moves = rotations @ move if self._move_rotates else move
        changes[:-1, :3, 3] += np.where(self.above[:, None] < 0, moves, 0.0)
        for rows in self._levels[1:]:
            changes[rows] = changes[self.above[rows]] @ changes[rows]
        return changes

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
