"""Apply through Blender's own Rotate: for control points, and for proportional editing of any points."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

import bmesh
import bpy
import numpy as np
from bpy.types import Curve, Mesh, MetaBall, MirrorModifier, Object, Scene

from ..core import axis_angle, linear, matrix
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.report import CHECK_RESULT, Cause, Report
from ..core.steps import Path
from ..scene.data import bulk
from ..scene.data.items import present
from ..scene.data.rollback import Rollback
from ..scene.data.tolerances import NOISE, verification_units
from ..scene.run import transaction
from ..scene.settings import Request
from ..scene.targets import header
from ..scene.targets.base import Selection
from ..scene.targets.control_points import ControlPoints, EditedPoints, point_lists
from ..scene.targets.edit_mode import EditedObject, Vertices
from ..scene.targets.placement import Placement, place
from ..scene.verify.deviation import rotation_matrices

# The versions of Blender differ in what the individual origins of these are.
_ORIGINS_BY_VERSION = ("CURVES", "GREASEPENCIL", "GPENCIL", "POINTCLOUD")
_HELD_BY_MIRROR = Cause("off-target", "its mirror holds some of the selected vertices back", CHECK_RESULT)


def rotate_points(selection: Selection, request: Request) -> Report:
    """Blender rotates all edited objects in one call, so if one of them goes wrong, all are put back."""
    with transaction(selection) as runner:
        targets = Vertices(selection) if selection.kind == "vertices" else ControlPoints(selection)
        placement = place(targets, request)
        rotation = _one_rotation(placement.path)
        pivots = np.split(np.broadcast_to(placement.pivots, (targets.starts[-1], 3)), targets.starts[1:-1])
        for edited, own_pivots in zip(targets.edited, pivots, strict=True):
            _require_possible(edited, _expected(edited, placement, own_pivots))
        # Proportional editing also reaches edited objects in which nothing is selected.
        for obj in bpy.context.objects_in_mode_unique_data:
            _remember(obj, selection.scene, runner.rollback)
        _rotate(selection.scene, request, rotation, _as_blender_reads(placement.pivots[0], targets.edited[0]))
        report = Report(turned=targets.names)
        for edited, own_pivots in zip(targets.edited, pivots, strict=True):
            distance = _miss(edited, placement, own_pivots, request)
            if distance and _mirror_may_hold(edited.obj, request):
                report.warnings.append(_HELD_BY_MIRROR.about(edited.obj.name))
            elif distance:
                raise ExactRotateError(
                    f"Blender would put the points of {edited.obj.name} {distance:.3g} units off: "
                    "check for a locked shape key, or rotate one Grease Pencil layer at a time"
                )
    return report


def _one_rotation(path: Path) -> Path:
    """One axis and one angle. A single step keeps its whole turns, which proportional editing spreads out."""
    if np.ptp(path.axes, axis=0).max() > NOISE:
        raise ExactRotateError(
            "proportional editing needs one axis, but each island has its own normal: "
            "rotate the islands one at a time, or choose another pivot"
        )
    return path[0] if path.count == 1 else Path.shortest(path[0].quaternion())


def _expected(edited: EditedObject, placement: Placement, pivots: Array) -> Array:
    old = linear.carry(edited.world, edited.points)
    return pivots + linear.apply(rotation_matrices(placement.path)[0], old - pivots)


def _require_possible(edited: EditedObject, expected: Array) -> None:
    obj = edited.obj
    if linear.is_flat(edited.world[:3, :3]):
        raise ExactRotateError(f"the scale of {obj.name} is zero: give it another scale and try again")
    bulk.stored(expected)  # It refuses what is too large, or not finite.
    if obj.type == "CURVE" and cast(Curve, obj.data).dimensions == "2D":
        local = linear.carry(linear.inverse_or_nan(edited.world), expected)
        if np.abs(local[:, 2]).max() > verification_units(local):
            raise ExactRotateError(
                f"{obj.name} is a 2D curve, and its points would leave its plane: "
                "rotate about its own Z axis, or make it 3D in its Shape panel"
            )


def _remember(obj: Object, scene: Scene, rollback: Rollback) -> None:
    """Record how to put all points of an edited object back."""
    if isinstance(obj.data, Mesh):
        mesh, data = bmesh.from_edit_mesh(obj.data), obj.data
        places = bulk.vectors(vertex.co for vertex in mesh.verts)

        def restore() -> None:
            for vertex, point in zip(mesh.verts, places.tolist(), strict=True):
                vertex.co = point
            mesh.normal_update()
            bmesh.update_edit_mesh(data)
    else:
        values = [points.stored() for points in point_lists(obj, scene)]

        def restore() -> None:
            for points, old in zip(point_lists(obj, scene), values, strict=True):
                points.collection.foreach_set(points.name, old.ravel())
            present(obj.data).update_tag()

    rollback.on_undo(restore)
    for element in obj.data.elements if isinstance(obj.data, MetaBall) else ():
        rollback.set(element, "rotation", element.rotation[:])


def _as_blender_reads(pivot: Array, edited: EditedObject) -> Array:
    """Blender's Rotate overlooks the transform of a Grease Pencil layer when it places the pivot."""
    if not isinstance(edited, EditedPoints):
        return pivot
    layer = next(points.layer for points in edited.lists if points.selected.any())
    return linear.carry(edited.world @ np.linalg.pinv(edited.world @ layer), pivot)


def _rotate(scene: Scene, request: Request, rotation: Path, pivot: Array) -> None:
    tools, degrees = present(scene.tool_settings), float(rotation.degrees[0])
    frame = matrix.from_quaternion(axis_angle.between(np.array([0.0, 0.0, 1.0]), rotation.axes[0]))
    centre = {} if request.pivot == "INDIVIDUAL_ORIGINS" else {"center_override": bulk.stored(pivot).tolist()}
    with _in_viewport(scene, request):
        try:
            bpy.ops.transform.rotate(
                value=math.radians(degrees if request.proportional_size else math.remainder(degrees, 360)),
                # Only with a constraint in the global orientation is it right-handed in every Blender.
                orient_axis="Z",
                orient_type="GLOBAL",
                orient_matrix=bulk.as_matrix(frame),
                orient_matrix_type="GLOBAL",
                constraint_axis=(False, False, True),
                mirror=request.mirror,
                snap=False,
                use_proportional_edit=bool(request.proportional_size),
                proportional_size=request.proportional_size or 1.0,
                proportional_edit_falloff=tools.proportional_edit_falloff,
                use_proportional_connected=tools.use_proportional_connected,
                use_proportional_projected=tools.use_proportional_projected,
                **centre,
            )
        except RuntimeError as refusal:
            raise ExactRotateError(str(refusal).strip().removeprefix("Error: ")) from None


@contextmanager
def _in_viewport(scene: Scene, request: Request) -> Iterator[None]:
    """Blender's Rotate takes Individual Origins only from the header, and only in a viewport's region."""
    area, is_individual = header.viewport(), request.pivot == "INDIVIDUAL_ORIGINS"
    crashes = bpy.app.background and bpy.app.version < (4, 5)  # with a region that was never drawn
    region = next(it for it in area.regions if it.type == "WINDOW") if area and not crashes else None
    if is_individual and region is None:
        raise ExactRotateError(
            "here Individual Origins needs a 3D Viewport, and before Blender 4.5 a window: "
            "choose another pivot"
        )
    settings = Rollback()
    if is_individual:
        settings.set(scene.tool_settings, "transform_pivot_point", request.pivot)
    settings.set(scene.tool_settings, "use_mesh_automerge", False)  # Apply never removes a vertex.
    try:
        with bpy.context.temp_override(area=area, region=region):
            yield
    finally:
        settings.undo()


def _miss(edited: EditedObject, placement: Placement, pivots: Array, request: Request) -> float:
    """How far the selected points are from where they should be, or zero if that is rounding."""
    rows = edited.knot_rows() if isinstance(edited, EditedPoints) else np.arange(len(edited.points))
    expected = _expected(edited, placement, pivots)[rows]
    offsets = linear.carry(edited.world, edited.read_back(rows)) - expected
    if request.pivot == "INDIVIDUAL_ORIGINS" and edited.obj.type in _ORIGINS_BY_VERSION:
        offsets = offsets @ _one_rotation(placement.path).axes.T  # No origin moves a point along the axis.
    furthest = float(np.linalg.norm(offsets, axis=1).max(initial=0))
    return 0.0 if furthest <= verification_units(expected, pivots, edited.world[:3, 3]) else furthest


def _mirror_may_hold(obj: Object, request: Request) -> bool:
    if not isinstance(obj.data, Mesh):
        return False
    mirrors = request.mirror and (obj.data.use_mirror_x or obj.data.use_mirror_y or obj.data.use_mirror_z)
    return mirrors or any(isinstance(it, MirrorModifier) and it.use_clip for it in obj.modifiers)
