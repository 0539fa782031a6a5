"""Resolves a request's space and pivot into axes and points in the world, and reads the 3D cursor."""

from typing import NamedTuple

import numpy as np
from bpy.types import Scene

from ...core import linear, matrix
from ...core.arrays import Array, Indices
from ...core.errors import ExactRotateError
from ...core.steps import Path
from ..data.bulk import finite
from ..data.hierarchy import Hierarchy
from ..data.items import present
from ..data.rotation_modes import MODES
from ..settings import Pivot, Request, Space
from . import header, orientations
from .base import Targets
from .transformable import Transformable


class Placement(NamedTuple):
    """The steps, the pivot and the move after them, in the world. Each has a row for every item, or one."""

    path: Path
    pivots: Array
    moves: Array = np.zeros((1, 3))

    def for_each(self, count: int) -> "Placement":
        """With a row for every item."""
        steps = self.path.count
        path = Path(
            np.broadcast_to(self.path.axes, (count, steps, 3)),
            np.broadcast_to(self.path.degrees, (count, steps)),
        )
        return Placement(
            path, np.broadcast_to(self.pivots, (count, 3)), np.broadcast_to(self.moves, (count, 3))
        )

    def rotations(self) -> Array:
        """As 3x3 matrices."""
        return matrix.from_quaternion(self.path.quaternion())


def place(targets: Targets, request: Request) -> Placement:
    path = request.steps.path(space_axes(targets, request.space, request.pivot))
    placement = Placement(path, pivots(targets, request), np.array([request.move]))
    if request.move_first and not pivot_moves_along(targets, request):
        return placement._replace(moves=linear.apply(placement.rotations(), placement.moves))
    return placement


def pivot_moves_along(targets: Targets, request: Request) -> bool:
    if request.pivot != "ACTIVE_ELEMENT":
        return request.pivot not in ("CURSOR", "WORLD", "POINT")
    items, active = targets.selection.items, present(targets.selection.active)
    return active in items or bool(Hierarchy([*items, active]).carrier[-1] >= 0)


def space_axes(targets: Targets, space: Space, pivot: Pivot = "MEDIAN_POINT") -> Array:
    """The axes of a space in the world, as the columns of matrices. Blender's Normal depends on the pivot."""
    match header.space(targets.scene, space):
        case "WORLD":
            return linear.identities(1)
        case "LOCAL":
            return targets.own_axes()
        case "PARENT":
            return targets.parent_axes()
        case "CURSOR":
            return _cursor_axes(targets.scene)[None]
        case "HEADER":
            return orientations.header_axes(targets, pivot)


def space_matrices(targets: Transformable, space: Space, rows: Indices) -> Array:
    """The space that each row's orientation is measured in as it is now, as a 4x4 matrix."""
    if space == "PARENT":
        return targets.parent_matrices(rows)
    shared = cursor_frame(targets.scene) if space == "CURSOR" else np.eye(4)
    if space == "HEADER":
        shared[:3, :3] = orientations.fixed_axes(targets.scene)
    return np.broadcast_to(shared, (len(rows), 4, 4))


def pivots(targets: Targets, request: Request) -> Array:
    match request.pivot:
        case "INDIVIDUAL_ORIGINS":
            return targets.origins()
        case "MEDIAN_POINT":
            return np.asarray(targets.pivot_points(request).mean(axis=0, keepdims=True))
        case "BOUNDING_BOX_CENTER":
            points = targets.pivot_points(request)
            return np.array([(points.min(axis=0) + points.max(axis=0)) / 2])
        case "ACTIVE_ELEMENT":
            origin = targets.active_origin()
            if origin is None:
                kind = targets.selection.kind
                raise ExactRotateError(
                    f"the pivot is the active element, but none of the {kind} is active: "
                    "click one, or choose another pivot"
                )
            return finite(origin, "the active element's location")[None]
        case "CURSOR":
            return _cursor_location(targets.scene)[None]
        case "WORLD":
            return np.zeros((1, 3))
        case "POINT":
            return np.array([request.point], dtype=np.float64)
        case "HEADER":
            return pivots(targets, header.resolved(request, targets.selection))


def cursor_frame(scene: Scene) -> Array:
    return linear.affine(_cursor_axes(scene), np.zeros(3), _cursor_location(scene))


def _cursor_location(scene: Scene) -> Array:
    return finite(present(scene.cursor).location[:], "the 3D cursor's location")


def _cursor_axes(scene: Scene) -> Array:
    """Calculated from the cursor's rotation channels, since its own matrix has float32 residue."""
    mode = MODES[present(scene.cursor).rotation_mode]
    values = finite(getattr(present(scene.cursor), mode.attribute), "the 3D cursor's rotation")
    return np.asarray(matrix.from_quaternion(mode.stored_quaternion(values[None]))[0])
