"""Mate and Lay Flat: one rotation and one move put a feature of an object on another, or on the floor."""

from typing import NamedTuple

import numpy as np

from ..core import alignment
from ..core.arrays import Array
from ..core.quaternion import Quaternion
from ..core.report import Report, no_progress
from ..core.rigid import RigidTransform
from ..core.steps import as_vector
from ..pick.features import z_axis
from ..scene.run import transaction
from ..scene.settings import Request, Scope
from ..scene.targets.base import Selection
from ..scene.targets.selection import transformable
from .transforms import rotate_transforms

_DOWN = np.array([0.0, 0.0, -1.0])


class Seating(NamedTuple):
    gap: float  # along the target's Z
    twist: float  # in degrees, about the target's Z
    flip: bool  # whether the two Z axes point the same way, and not at each other


def mate(
    selection: Selection, source: RigidTransform, target: RigidTransform, seating: Seating, scope: Scope
) -> Report:
    axis = z_axis(target)
    swing = alignment.smallest_rotation(z_axis(source), axis if seating.flip else -axis)
    rotation = Quaternion.from_axis_angle(axis, seating.twist, degrees=True) @ swing
    return _place(selection, rotation, source.location, target.location + seating.gap * axis, scope)


def lay_flat(selection: Selection, face: RigidTransform, drop: bool, scope: Scope) -> Report:
    rotation = alignment.smallest_rotation(z_axis(face), _DOWN)
    end = face.location * [1, 1, 0] if drop else face.location
    return _place(selection, rotation, face.location, end, scope)


def _place(selection: Selection, rotation: Quaternion, start: Array, end: Array, scope: Scope) -> Report:
    """Rotate the one item about the point `start`, and move that point to `end`."""
    with transaction(selection):
        targets = transformable(selection, "Mate")
        steps = alignment.tidy_steps(rotation, Quaternion(targets.orientations()[0]))
        arm = steps.quaternion().rotate(targets.origins()[0] - start)
        origin = alignment.tidy_point(end + arm, reach=float(np.abs([start, end, arm]).max()))
        move = as_vector(origin - arm - start)
        request = Request(steps, pivot="POINT", point=as_vector(start), scope=scope, move=move)
        return rotate_transforms(selection, request, no_progress).report()
