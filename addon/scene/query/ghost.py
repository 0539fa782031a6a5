"""Where a sample of the selection will be at any point of a turn. It changes nothing in the scene.

It shows the turn that is asked for: locks and constraints have their say only when it is applied.
"""

from dataclasses import replace

import numpy as np

from ...core import linear, matrix
from ...core.arrays import Array, Indices
from ...core.steps import Path, Steps, Vector
from ..settings import Request
from ..targets.base import Targets, axes_of
from ..targets.transformable import Transformable
from .wireframe import TRIPOD, Wireframe, sample


class Ghost:
    """Holds only arrays of bounded size, so it may outlive the data that it was made from.

    frames:    the axes of the turn's space, with a row for each sampled item
    path:      the steps about fixed world axes, for each of those rows
    pivots:    the pivot of each row
    above:     the row whose turn carries each row along, or −1
    lines:     the wireframe as it stands now, (m, 2, 3)
    complete:  whether the wireframe has all of the selection
    """

    def __init__(self, targets: Targets, turn: Request, most_lines: int) -> None:
        wireframe = _axes(targets, most_lines) if turn.affect == "ORIGIN" else targets.wireframe(most_lines)
        # The pivots do not depend on the steps, and a path for every item would be large.
        pivots = targets.place(replace(turn, steps=Steps(turn.steps.items[:1]))).pivots
        frames = targets.axes(turn)
        items, carriers = np.unique(wireframe.items[wireframe.items >= 0]), targets.carriers(turn)
        self.above: Indices = np.full(len(items), -1)
        leaders = items
        if carriers is not None and turn.pivot == "INDIVIDUAL_ORIGINS":
            items = leaders = _with_ancestors(items, carriers)
            self.above = np.where(carriers[items] < 0, -1, np.searchsorted(items, carriers[items]))
        elif carriers is not None:
            leaders = _tops(carriers)[items]
        self.frames: Array = frames[leaders % len(frames)]
        self.pivots: Array = pivots[items % len(pivots)]
        self.lines, self.complete = wireframe.lines, wireframe.complete
        self._items = items
        self._rows = np.where(wireframe.items < 0, -1, np.searchsorted(items, wireframe.items))
        self.follow(turn.steps)

    def follow(self, steps: Steps) -> None:
        """Show other steps, without reading the scene again."""
        self.path: Path = steps.path(self.frames)

    def lines_at(self, progress: float) -> Array:
        """The wireframe after `progress` steps: 1.5 is the first step and half of the second."""
        rotations = matrix.from_quaternion(self.path.until(progress).quaternion())
        # The last row stands still, for the ends and the carriers that are numbered −1.
        turns = np.concatenate([self._own_turns(rotations), np.eye(4)[None]])
        above = np.append(self.above, -1)
        for _ in range(len(above).bit_length()):
            if (above >= 0).any():
                turns, above = turns[above] @ turns, above[above]
        turns = turns[self._rows]
        return linear.apply(turns[..., :3, :3], self.lines) + turns[..., :3, 3]

    def _own_turns(self, rotations: Array) -> Array:
        """What each row does, as a 4x4 matrix, before it is carried along."""
        return linear.affine(rotations, self.pivots, self.pivots)


class OrientationGhost(Ghost):
    """For Set Orientation: the steps start from the axes of the space, not from where an item is."""

    def __init__(
        self, targets: Transformable, turn: Request, location: Vector | None, most_lines: int
    ) -> None:
        super().__init__(targets, replace(turn, pivot="INDIVIDUAL_ORIGINS", affect="OBJECT"), most_lines)
        spaces = np.broadcast_to(targets.spaces(turn), (len(targets.rows), 4, 4))[self._items]
        self.frames = matrix.from_quaternion(linear.rotation_of(axes_of(spaces)))
        self._reset = self.frames @ matrix.from_quaternion(targets.orientations()[self._items]).swapaxes(1, 2)
        self._origins, self._in_parent = self.pivots, turn.space == "PARENT"
        if location is not None:
            self.pivots = (spaces @ np.array([*location, 1.0]))[:, :3]
            self.above = self.above if self._in_parent else np.full(len(self.above), -1)
        self.follow(turn.steps)

    def _own_turns(self, rotations: Array) -> Array:
        changes = rotations @ self._reset
        if not self._in_parent:  # A child takes back the turn that it gets from its parent.
            changes = np.concatenate([changes, np.eye(3)[None]])[self.above].swapaxes(1, 2) @ changes
        return linear.affine(changes, self._origins, self.pivots)


def _axes(targets: Targets, most_lines: int) -> Wireframe:
    """When the origins turn alone, only their axes go anywhere."""
    origins = targets.origins()
    axes = np.broadcast_to(targets.own_axes(), (len(origins), 3, 3))
    rows = sample(len(origins), most_lines // len(TRIPOD))
    return Wireframe.of_items(
        rows, [origins[row] + TRIPOD @ axes[row].T for row in rows], len(rows) == len(origins)
    )


def _tops(carriers: Indices) -> Indices:
    tops = np.where(carriers < 0, np.arange(len(carriers)), carriers)
    for _ in range(len(tops).bit_length()):
        tops = tops[tops]
    return tops


def _with_ancestors(items: Indices, carriers: Indices) -> Indices:
    found = set()
    for item in items.tolist():
        while item >= 0 and item not in found:
            found.add(item)
            item = int(carriers[item])
    return np.array(sorted(found), dtype=np.intp)
