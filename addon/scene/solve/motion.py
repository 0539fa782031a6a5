"""What an item's channels must do for a rotation in the world. This is arithmetic alone.

An item's world matrix is F · B: its parent frame times the basis of its channels. To rotate it by R in the
world, B has to rotate by F⁻¹ R F. That is a rotation unless F has non-uniform scale; then the rest is shear.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core import algebra, linear, matrix
from ...core.arrays import Array, Mask
from ...core.steps import Path
from ..data.tolerances import CARRIED_NOISE, NOISE, SAME_VALUE, position_tolerance, same_axes
from ..targets.transformable import State


class Goal(NamedTuple):
    """For some items: a rotation in the world from their state `before`, and where their origins end up."""

    before: State
    path: Path
    origins: Array
    rotation: Array  # the 3x3 matrix of the path
    pivots: Array
    moves: Array | None = None  # after the rotation about the pivots

    @classmethod
    def about(cls, before: State, path: Path, pivots: Array, moves: Array) -> "Goal":
        rotation = matrix.from_quaternion(path.quaternion())
        origins = pivots + moves + linear.apply(rotation, before.origins - pivots)
        return cls(before, path, origins, rotation, pivots, moves)

    @property
    def axes(self) -> Array:
        return self.rotation @ self.before.axes


class Motion(NamedTuple):
    """One item's motion in the frames of its channels. Its keys are rotated by it."""

    path: Path
    shift: Array  # of its location
    sweep: Array  # rotates the offset of any other location from this one
    arm: Array  # from the pivot to its location
    move: Array  # the part of the shift that is not due to the rotation
    basis: Array  # from the frame of its rotation to that of its location
    unit: float  # the most that one unit of its location is in the world
    sheared: bool
    follows: bool  # whether an earlier pass may have moved it


@dataclass(frozen=True)
class Motions:
    """What takes the items of one pass to their goal. Each array has a row for each item."""

    goal: Goal
    followers: Mask  # Earlier passes may have carried these some or all of the way.
    needed: Mask  # false for those that are at their goal already
    flat: Mask
    tolerance: Array  # of the origin, in the world
    to_location: Array  # from the world to the frame of the location
    units: Array  # the length in the world of each axis of that frame
    frame: Array  # the quaternion of the frame of the rotation
    shift: Array
    path: Path
    shear: Array
    sheared: Mask

    def of(self, place: int) -> Motion:
        goal, path, to_location = self.goal, self.path[place], self.to_location[place]
        sheared = bool(self.sheared[place])
        sweep = to_location @ goal.rotation[place] @ goal.before.location_frame[place]
        return Motion(
            path,
            self.shift[place],
            sweep=matrix.from_quaternion(path.quaternion()) if sheared else sweep,
            arm=to_location @ (goal.before.origins[place] - goal.pivots[place]),
            move=np.zeros(3) if goal.moves is None else to_location @ goal.moves[place],
            basis=to_location @ matrix.from_quaternion(self.frame[place]),
            unit=float(self.units[place].max()),
            sheared=sheared,
            follows=bool(self.followers[place]),
        )


def motions_to(goal: Goal, now: State, locations: Array, followers: Mask) -> Motions:
    """From the state `now`, in which the items' location channels hold `locations`."""
    from_parent = linear.apply(now.location_frame, locations)
    tolerance = position_tolerance(np.abs([goal.origins, now.origins, from_parent]).max(axis=(0, 2)))
    faces_goal = followers & _faces_goal(goal, now) if followers.any() else followers
    travel = goal.origins - now.origins
    if followers.any():
        travel[followers & (algebra.norm(travel) <= tolerance)] = 0

    to_location = linear.inverse(now.location_frame)
    frame = linear.rotation_of(now.rotation_frame)
    path = _channel_path(goal, now, frame, faces_goal)
    wanted = linear.inverse(now.rotation_frame) @ goal.rotation @ goal.before.rotation_frame
    shear = wanted @ matrix.from_quaternion(algebra.conjugate(path.quaternion()))
    return Motions(
        goal,
        followers,
        needed=~faces_goal | travel.any(axis=-1),
        flat=now.flat | goal.before.flat,
        tolerance=tolerance,
        to_location=to_location,
        units=linear.column_lengths(now.location_frame),
        frame=frame,
        shift=linear.apply(to_location, travel),
        path=path,
        shear=shear,
        sheared=~faces_goal & (linear.gap(shear, np.eye(3)) > NOISE),
    )


def _faces_goal(goal: Goal, now: State) -> Mask:
    """Which items already have their goal's axes. The smaller the rotation, the tighter the tolerance."""
    size = np.minimum(linear.gap(goal.rotation, np.eye(3)), 1)[:, None]
    return same_axes(now.axes, goal.axes, NOISE + (CARRIED_NOISE - NOISE) * size)


def _channel_path(goal: Goal, now: State, frame: Array, faces_goal: Mask) -> Path:
    """The steps that are left to make, in the frame of each item's rotation."""
    if now is goal.before and not faces_goal.any():
        return goal.path.seen_from(frame)
    old_frame = linear.rotation_of(goal.before.rotation_frame)
    path = goal.path.seen_from(old_frame)
    axes, degrees = path.axes.copy(), np.where(faces_goal[:, None], 0.0, path.degrees)
    # If a parent has made only part of the rotation, replace the steps with one rotation for the rest.
    partly = (algebra.angle_between(old_frame, frame) > NOISE) & ~faces_goal
    goal_frame = algebra.multiply(goal.path.quaternion(), old_frame)
    rest = shortest(algebra.multiply(algebra.conjugate(frame), goal_frame)[partly])
    degrees[partly] = 0.0
    axes[partly, :1], degrees[partly, :1] = rest.axes, rest.degrees
    return Path(axes, degrees)


def shortest(q: Array) -> Path:
    """The shortest paths to rotations, with angles that are only noise set to zero."""
    path = Path.shortest(q)
    return Path(path.axes, np.where(np.radians(path.degrees) < SAME_VALUE, 0.0, path.degrees))
