"""What an item's channels must do for a turn in the world. This is arithmetic alone.

An item's world matrix is F · B: its frame times the basis of its channels. To turn it by R in the world,
B has to turn by F⁻¹ R F. That is a rotation unless F is stretched; then the rest is shear.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core import algebra, linear, matrix
from ...core.arrays import Array, Indices, Mask
from ...core.steps import Path

# What float32 evaluation may leave, relative to the sizes involved. A turn of 0.01° is 17 times this.
NOISE = 1e-5


class State(NamedTuple):
    """Where some items are, and in which frames. The identity stands in for a frame that is flat."""

    linear: Array
    origins: Array
    rotation_frame: Array
    location_frame: Array
    flat: Mask

    def at(self, rows: Indices) -> "State":
        if len(rows) == len(self.flat):  # Rows are always in order, so these are all of them.
            return self
        parts: list[Any] = [array[rows] for array in self]
        return State(*parts)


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


class Motion(NamedTuple):
    """One item's motion in the frames of its channels. Whole animations are turned by it."""

    path: Path
    shift: Array  # of its location
    sweep: Array  # turns the offset of any other location from this one
    arm: Array  # from the pivot to its location
    basis: Array  # from the frame of its rotation to that of its location
    unit: float  # the most that one unit of its location is in the world
    sheared: bool
    follows: bool  # An earlier wave may have moved it.


class Wave:
    """The motions that take some items from `now` to their goal.

    Earlier waves may have carried the `followers` some or all of the way.
    """

    def __init__(self, goal: Goal, now: State, locations: Array, followers: Mask) -> None:
        self.goal, self.now, self.followers = goal, now, followers
        offset = linear.apply(now.location_frame, locations)
        self.slack = position_tolerance(np.abs([goal.origins, now.origins, offset]).max(axis=(0, 2)))
        travel, faces_goal = goal.origins - now.origins, followers
        if followers.any():
            # Constraints that aim short bones magnify rounding. What has come nearly all the way was carried.
            way = np.minimum(linear.gap(goal.rotation, np.eye(3)), 1)
            faces_goal = followers & same_axes(now.linear, goal.linear, NOISE * (1 + 19 * way[:, None]))
            travel[followers & (algebra.norm(travel) <= self.slack)] = 0
        self.needed: Mask = ~faces_goal | travel.any(axis=-1)
        self.flat = now.flat | goal.before.flat

        self._to_location = linear.inverse(now.location_frame)
        self.shift = linear.apply(self._to_location, travel)
        self.units = linear.column_lengths(now.location_frame)
        self.frame = linear.rotation_of(now.rotation_frame)
        self.path = self._channel_path(faces_goal)
        wanted = linear.inverse(now.rotation_frame) @ goal.rotation @ goal.before.rotation_frame
        self.shear = wanted @ matrix.from_quaternion(algebra.conjugate(self.path.quaternion()))
        self.sheared: Mask = ~faces_goal & (linear.gap(self.shear, np.eye(3)) > NOISE)

    def _channel_path(self, faces_goal: Mask) -> Path:
        goal = self.goal
        if self.now is goal.before and not faces_goal.any():
            return goal.path.seen_from(self.frame)
        before = linear.rotation_of(goal.before.rotation_frame)
        path = goal.path.seen_from(before)
        axes, degrees = path.axes.copy(), np.where(faces_goal[:, None], 0.0, path.degrees)
        # Where a frame has come part of the way, the steps no longer apply: one turn makes up the rest.
        partly = (algebra.angle_between(before, self.frame) > NOISE) & ~faces_goal
        turned = algebra.multiply(goal.path.quaternion(), before)
        rest = shortest(algebra.multiply(algebra.conjugate(self.frame), turned)[partly])
        degrees[partly] = 0.0
        axes[partly, :1], degrees[partly, :1] = rest.axes, rest.degrees
        return Path(axes, degrees)

    def motion(self, place: int) -> Motion:
        goal, path, to_location = self.goal, self.path[place], self._to_location[place]
        sheared = bool(self.sheared[place])
        sweep = to_location @ goal.rotation[place] @ goal.before.location_frame[place]
        return Motion(
            path,
            self.shift[place],
            matrix.from_quaternion(path.quaternion()) if sheared else sweep,
            to_location @ (goal.before.origins[place] - goal.pivots[place]),
            to_location @ matrix.from_quaternion(self.frame[place]),
            float(self.units[place].max()),
            sheared,
            bool(self.followers[place]),
        )


def position_tolerance(reach: Array) -> Array:
    """How far from its goal float32 may leave a point, with coordinates up to `reach` involved.

    Beyond the size of any rig, that is no longer a lever for noise, and only its own rounding counts.
    """
    return np.asarray(np.maximum(NOISE * (1 + np.minimum(reach, 1000)) / 2, 5e-7 * reach))


def same_axes(a: Array, b: Array, tolerance: Array | float = NOISE) -> Mask:
    """Whether 3x3 matrices agree as well as float32 can, column by column."""
    lengths = linear.column_lengths(b)
    sizes = np.maximum(lengths, lengths.max(axis=-1, keepdims=True) / 100)
    return np.asarray((np.abs(a - b).max(axis=-2) <= tolerance * sizes).all(axis=-1))


def shortest(q: Array) -> Path:
    """The shortest paths to rotations, less those that are only noise."""
    path = Path.shortest(q)
    return Path(path.axes, np.where(np.radians(path.degrees) < NOISE / 10, 0.0, path.degrees))
