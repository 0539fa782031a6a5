"""Brings objects and pose bones to where a turn should put them, and checks that they arrive.

An item's world matrix is F · B: its frame times the basis of its channels. To turn it by R in the world,
B has to turn by F⁻¹ R F. That is a rotation unless F is stretched; then the rest is shear.
"""

from typing import NamedTuple

import numpy as np

from ..core import algebra, linear, matrix
from ..core.arrays import Array, Indices, Mask
from ..core.steps import Path
from .bulk import as_matrix
from .journal import Journal
from .locks import Locks
from .report import Remark, Report
from .rigged import Rigged, State
from .settings import Turn

# What float32 evaluation may leave, relative to the sizes involved. A turn of 0.01° is 17 times this.
NOISE = 1e-5


class Goal(NamedTuple):
    """For some items: a turn in the world from their state `before`, and where their origins end up."""

    before: State
    path: Path
    origins: Array
    rotation: Array  # the 3x3 matrix of the path
    pivots: Array

    @classmethod
    def about(cls, before: State, path: Path, pivots: Array) -> "Goal":
        rotation = matrix.from_quaternion(path.quaternion())
        return cls(before, path, pivots + linear.apply(rotation, before.origins - pivots), rotation, pivots)

    @property
    def linear(self) -> Array:
        return self.rotation @ self.before.linear


class Motions:
    """What each item's channels did, in their own frames. Whole animations are turned by the same."""

    def __init__(self, count: int, steps: int) -> None:
        self.path = Path(np.tile([0.0, 0.0, 1.0], (count, steps, 1)), np.zeros((count, steps)))
        self.shift = np.zeros((count, 3))  # of the location
        self.sweep = linear.identities(count)  # turns the offset of any other location from this one
        self.arm = np.zeros((count, 3))  # from the pivot to the location
        self.basis = linear.identities(count)  # from the frame of the rotation to that of the location
        self.unit = np.ones(count)  # the most that one unit of location is in the world
        self.follows = np.zeros(count, dtype=bool)  # An earlier wave may have moved it.
        self.pinned = np.zeros(count, dtype=bool)  # It ignores its location.
        self.own = np.zeros(count, dtype=bool)  # false where it was skipped or carried along
        self.held = np.zeros(count, dtype=bool)  # It turned about its own origin.
        self.sheared = np.zeros(count, dtype=bool)


class Landing:
    """One attempt to turn the items, wave by wave. `left_out` holds rows to skip, each with the cause."""

    def __init__(self, targets: Rigged, turn: Turn, journal: Journal, left_out: dict[int, str]) -> None:
        self.targets, self.journal = targets, journal
        self.channels, self.locks = targets.channels, Locks(targets, turn)
        self.motions = Motions(len(targets.rows), len(turn.steps.items))
        self.skipped: dict[int, str] = {}
        self.warnings: list[tuple[int, str]] = []
        self._refusals, self._pinned = targets.refusals() | left_out, targets.pinned()
        self.motions.pinned[list(self._pinned)] = True

    def report(self) -> Report:
        names = self.targets.names
        return Report(
            [name for row, name in enumerate(names) if row not in self.skipped],
            [Remark(names[row], reason) for row, reason in sorted(self.skipped.items())],
            [Remark(names[row], reason) for row, reason in sorted(self.warnings) if row not in self.skipped],
        )

    def land(
        self,
        rows: Indices,
        goal: Goal,
        now: State,
        followers: Mask | None = None,
        outright: Path | None = None,
    ) -> None:
        """Take rows from `now` to their goal. Earlier waves may have carried the `followers` some way.

        With `outright`, the rotation channels forget their old values and spell out those world steps.
        """
        followers = np.zeros(len(rows), dtype=bool) if followers is None else followers
        slack = self._slack(rows, goal, now)
        faces_goal = followers & same_axes(now.linear, goal.linear)
        travel = goal.origins - now.origins
        travel[followers & (algebra.norm(travel) <= slack)] = 0
        flat = linear.is_flat(now.rotation_frame) | linear.is_flat(goal.before.rotation_frame)
        flat |= linear.is_flat(now.location_frame)

        rest, path, shear = _channel_turn(goal, now, faces_goal)
        to_location = linear.inverse(linear.unflattened(now.location_frame))
        motions = self.motions
        motions.path.axes[rows, : path.count], motions.path.degrees[rows, : path.count] = (
            path.axes,
            path.degrees,
        )
        motions.shift[rows] = linear.apply(to_location, travel)
        motions.sheared[rows] = sheared = linear.gap(shear, np.eye(3)) > NOISE
        motions.sweep[rows] = to_location @ goal.rotation @ goal.before.location_frame
        motions.sweep[rows[sheared]] = matrix.from_quaternion(path[sheared].quaternion())
        motions.arm[rows] = linear.apply(to_location, goal.before.origins - goal.pivots)
        motions.basis[rows] = to_location @ matrix.from_quaternion(rest)
        units = linear.column_lengths(linear.unflattened(now.location_frame))
        motions.unit[rows], motions.follows[rows] = units.max(axis=-1), followers
        motions.own[rows] = ~faces_goal | travel.any(axis=-1)

        self._skip(
            {row: self._refusals[row] for row in self._refusals.keys() & rows[motions.own[rows]].tolist()}
        )
        self._skip(dict.fromkeys(rows[flat & motions.own[rows]].tolist(), "its parent has a scale of zero"))
        for row in rows[sheared & motions.own[rows]].tolist():
            if self.targets.shear_holder(row) is None:
                self._skip({row: "its parent is stretched, so the turn needs shear, which it cannot store"})
        values = self._rotation_values(rows, None if outright is None else outright.seen_from(rest))
        self._hold_locations(rows, slack[:, None] / units)

        self._write(rows, values)
        undo_shear = {
            int(rows[place]): self._write_shear(int(rows[place]), shear[place])
            for place in np.flatnonzero(sheared & motions.own[rows])
        }
        if motions.own[rows].any():
            self.targets.view_layer.update()
            self._verify(rows, goal, slack, undo_shear)
        for row in undo_shear:
            self.warnings.append(
                (row, "its parent is stretched, so its parent inverse matrix holds the shear")
            )

    def _slack(self, rows: Indices, goal: Goal, now: State) -> Array:
        """How far from its goal float32 may leave each origin."""
        offset = linear.apply(now.location_frame, self.channels.location[rows])
        reach: Array = np.abs(np.hstack([goal.origins, now.origins, offset])).max(axis=-1)
        return NOISE * (1 + reach) / 2

    def _skip(self, reasons: dict[int, str]) -> None:
        self.skipped.update(reasons)
        self.motions.own[list(reasons)] = False

    def _rotation_values(self, rows: Indices, outright: Path | None) -> Array:
        """The new rotation channels. Rows that a lock or a driver holds are skipped."""
        values = self.channels.rotation[rows]
        for mode, places in self.channels.by_mode(rows):
            group, old = rows[places], values[places, : mode.width]
            path = self.motions.path[group].seen_from(self.channels.delta[group])
            new = mode.turned(old, path, self.locks.prefers_first_angle(mode, group))
            if outright is not None:
                steps = outright[places].seen_from(self.channels.delta[group])
                base = algebra.multiply(algebra.conjugate(steps.quaternion()), mode.quaternion(new))
                new = mode.outright(_shortest(base, below=NOISE / 10).then(steps))
            conflicts = self.locks.rotation_conflicts(mode, group, old, new, path)
            self._skip({row: cause for row, cause in conflicts.items() if self.motions.own[row]})
            stays = self.locks.rotation.mask[group, : mode.width]
            if outright is None:
                stays |= ~path.degrees.any(axis=-1, keepdims=True)
            values[places, : mode.width] = np.where(stays, old, new)
        return values

    def _hold_locations(self, rows: Indices, slack: Array) -> None:
        shift, held = self.motions.shift[rows], self.locks.location.mask[rows]
        moving = np.abs(shift) > slack
        held[self.motions.pinned[rows]] = True
        self.motions.shift[rows] = np.where(held, 0.0, shift)
        for place in np.flatnonzero((moving & held).any(axis=-1) & self.motions.own[rows]):
            row = int(rows[place])
            self._hold(
                row, self._pinned.get(row) or self.locks.location.cause(row, moving[place], "location", "XYZ")
            )

    def _hold(self, row: int, cause: str) -> None:
        self.motions.held[row], self.motions.shift[row], self.motions.sweep[row] = True, 0.0, np.eye(3)
        self.warnings.append((row, f"{cause}, so it turned about its own origin"))

    def _write(self, rows: Indices, rotations: Array) -> None:
        own = self.motions.own[rows]
        moved = rows[own & self.motions.shift[rows].any(axis=-1)]
        values = {"location": (moved, self.channels.location[moved] + self.motions.shift[moved])}
        self.targets.table.write(values | self._by_attribute(rows[own], rotations[own]), self.journal)

    def _by_attribute(self, rows: Indices, rotations: Array) -> dict[str, tuple[Indices, Array]]:
        groups: dict[tuple[str, int], list[Indices]] = {}
        for mode, places in self.channels.by_mode(rows):
            groups.setdefault((mode.attribute, mode.width), []).append(places)
        merged = {key: np.concatenate(places) for key, places in groups.items()}
        return {name: (rows[places], rotations[places, :width]) for (name, width), places in merged.items()}

    def _write_shear(self, row: int, shear: Array) -> Array:
        """Put the shear before the basis, about the item's new origin. Returns the matrix that was there."""
        origin = self.channels.location[row] + self.channels.delta_location[row] + self.motions.shift[row]
        old = np.array(getattr(*self._holder(row)))
        self.journal.set(*self._holder(row), as_matrix(old @ linear.affine(shear, origin, origin)))
        return old

    def _holder(self, row: int) -> tuple[object, str]:
        holder = self.targets.shear_holder(row)
        assert holder is not None
        return holder

    def _verify(self, rows: Indices, goal: Goal, slack: Array, undo_shear: dict[int, Array]) -> None:
        """Take back what constraints and drivers have overruled. Without those, the maths is certain."""
        places = np.flatnonzero(self.targets.hierarchy.influenced[rows] & self.motions.own[rows])
        if not len(places):
            return
        rows, world = rows[places], self.targets.world_matrices(rows[places])
        turned = same_axes(world[:, :3, :3], goal.linear[places])
        arrived = self.motions.held[rows] | (
            algebra.norm(world[:, :3, 3] - goal.origins[places]) <= slack[places]
        )
        turned &= arrived | ~self.motions.sheared[rows]
        if (turned & arrived).all():
            return
        for row in rows[turned & ~arrived].tolist():
            self._hold(row, f"its location is held by {self.influences(row)}")
        for row in rows[~turned].tolist():
            self._skip({row: f"the turn is overruled by {self.influences(row)}"})
            if row in undo_shear:
                self.journal.set(*self._holder(row), as_matrix(undo_shear[row]))
        missed = rows[~(turned & arrived)]
        old = self._by_attribute(rows[~turned], self.channels.rotation[rows[~turned]])
        self.targets.table.write({"location": (missed, self.channels.location[missed])} | old, self.journal)
        self.targets.view_layer.update()

    def influences(self, row: int) -> str:
        return (
            " or ".join(self.targets.hierarchy.links[row].influences) or "a constraint or driver further up"
        )


def same_axes(a: Array, b: Array, tolerance: float = NOISE) -> Mask:
    """Whether 3x3 matrices agree as well as float32 can, column by column."""
    lengths = linear.column_lengths(b)
    sizes = np.maximum(lengths, lengths.max(axis=-1, keepdims=True) / 100)
    return np.asarray((np.abs(a - b).max(axis=-2) <= tolerance * sizes).all(axis=-1))


def _shortest(q: Array, below: float) -> Path:
    """The shortest paths, less those that are only noise."""
    path = Path.shortest(q)
    return Path(path.axes, np.where(np.radians(path.degrees) < below, 0.0, path.degrees))


def _channel_turn(goal: Goal, now: State, faces_goal: Mask) -> tuple[Array, Path, Array]:
    """The rotation of the present frames, the turn of the channels within them, and the shear left over."""
    frame_before, frame_now = (
        linear.unflattened(goal.before.rotation_frame),
        linear.unflattened(now.rotation_frame),
    )
    before = rest = linear.rotation_of(frame_before)
    path = goal.path.seen_from(before)
    axes, degrees = path.axes, np.where(faces_goal[:, None], 0.0, path.degrees)
    if now is not goal.before:
        # Where a frame has come part of the way, the steps no longer apply: one turn makes up the rest.
        rest = linear.rotation_of(frame_now)
        carried = (algebra.angle_between(before, rest) > NOISE) & ~faces_goal
        remainder = algebra.multiply(
            algebra.conjugate(rest), algebra.multiply(goal.path.quaternion(), before)
        )
        short = _shortest(remainder[carried], below=NOISE / 10)
        degrees[carried] = 0.0
        axes[carried, :1], degrees[carried, :1] = short.axes, short.degrees
    path = Path(axes, degrees)
    needed = linear.inverse(frame_now) @ goal.rotation @ frame_before
    shear = needed @ matrix.from_quaternion(algebra.conjugate(path.quaternion()))
    shear[faces_goal] = np.eye(3)
    return rest, path, shear
