"""Square Up: finds the axes of each part's shape, and lines the part or its own axes up with them."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from bpy.types import Mesh, Object, PointCloud, Scene, ViewLayer

from ..core import linear, part_axes
from ..core.arrays import Array
from ..core.normals import Normals
from ..core.part_axes import PartAxes
from ..core.quaternion import Quaternion
from ..core.report import CHECK_RESULT, Cause, Report
from ..pick.selected_geometry import cloud_points, world_of
from ..scene.data import bulk
from ..scene.data.copies import with_descendants
from ..scene.data.items import Item, owner_of, present
from ..scene.run import transaction
from ..scene.settings import Request
from ..scene.targets.base import Selection
from ..scene.targets.selection import require_objects
from ..scene.targets.transformable import NOT_FINITE, Objects, Transformable
from .by_level import rotate_by_level
from .rest_pose import point_at_children

_BECOME_MESHES = ("CURVE", "SURFACE", "FONT", "META")

_NO_GEOMETRY = Cause(
    "unsupported-data", "neither it nor its children have geometry to find axes in", "leave it out"
)
_NO_AXES = Cause(
    "no-direction",
    "its shape has no flat sides, and is about as wide in every direction",
    "use Lay Flat on one of its faces",
)
_PRINCIPAL = Cause(
    "poor-fit", "little of its surface is flat or square, so its length and width were used", CHECK_RESULT
)


def square_up(selection: Selection, request: Request) -> Report:
    if selection.kind == "pose bones":
        return point_at_children(selection, request)
    require_objects(selection, "Square Up")
    fits: dict[Item, Cause] = {}

    def measure(level: Transformable) -> Iterator[Quaternion | Cause]:
        for row, orientation in enumerate(Quaternion(level.orientations())):
            frame = orientation if request.affect == "ORIGIN" else Quaternion.identity()
            found = _axes(level, row, frame)
            if isinstance(found, Cause):
                yield found
                continue
            fits[level.items[row]] = _describe_fit(found)
            squaring = frame @ found.squaring() @ frame.conjugate()
            yield squaring.conjugate() if request.affect == "ORIGIN" else squaring

    with transaction(selection) as runner:
        targets = Objects(selection)
        # Under Origin Only no child moves, and the users of one mesh must change together.
        levels = [targets.rows] if request.affect == "ORIGIN" else targets.hierarchy.levels()
        outcome = runner.run(targets.names, partial(rotate_by_level, targets, levels, measure, request), [])
    outcome.remarks += [(row, fits[obj]) for row, obj in enumerate(targets.items) if obj in fits]
    return outcome.report()


def _axes(targets: Transformable, row: int, frame: Quaternion) -> PartAxes | Cause:
    """The axes of the part's shape in the coordinates of `frame`, or why it has none."""
    points, area_vectors = _part_surface(owner_of(targets.items[row]), targets.scene, targets.view_layer)
    if not len(points):
        return _NO_GEOMETRY
    if not targets.finite[row]:
        return NOT_FINITE
    if not np.isfinite(points).all():
        return Cause("not-finite", "its geometry holds NaN or infinity", "correct or delete those vertices")
    axes = frame.to_matrix(3)
    return part_axes.find(points @ axes, Normals.of_area_vectors(area_vectors @ axes)) or _NO_AXES


def _describe_fit(found: PartAxes) -> Cause:
    if found.fit is None:
        return _PRINCIPAL
    degrees = np.degrees(found.fit.scatter)
    closeness = "exactly" if degrees < 0.005 else f"give or take {degrees:.2g}°"
    roundness = "" if len(found.headings) else "; it is round, so only that axis was lined up"
    share = f"{found.fit.share:.0%} of its surface runs along or across its main axis, {closeness}{roundness}"
    return Cause("fit", share) if found.fit.is_good else Cause("poor-fit", f"only {share}", CHECK_RESULT)


class _Surface(NamedTuple):
    """An object's evaluated geometry, in world space."""

    points: Array
    area_vectors: Array  # each face's normal, of either sign, times its area


_NO_SURFACE = _Surface(np.empty((0, 3)), np.empty((0, 3)))


def _part_surface(obj: Object, scene: Scene, view_layer: ViewLayer) -> _Surface:
    """The object's surface. One with no geometry, such as a model's root empty, uses its children's."""
    own = _object_surface(obj, view_layer)
    if len(own.points):
        return own
    shown = [it for it in with_descendants([obj], scene)[1:] if it.visible_get(view_layer=view_layer)]
    parts = [own, *(_object_surface(it, view_layer) for it in shown)]
    return _Surface(*map(np.concatenate, zip(*parts, strict=True)))


def _object_surface(obj: Object, view_layer: ViewLayer) -> _Surface:
    evaluated, world = obj.evaluated_get(present(view_layer.depsgraph)), world_of(obj)
    if isinstance(evaluated.data, PointCloud):
        return _NO_SURFACE._replace(points=linear.carry(world, cloud_points(evaluated.data)))
    if isinstance(evaluated.data, Mesh) and not evaluated.data.is_editmode:
        return _mesh_surface(evaluated.data, world)
    if obj.type not in ("MESH", *_BECOME_MESHES):
        return _NO_SURFACE
    try:
        mesh = evaluated.to_mesh()
        return _NO_SURFACE if mesh is None else _mesh_surface(mesh, world)
    finally:
        evaluated.to_mesh_clear()


def _mesh_surface(mesh: Mesh, world: Array) -> _Surface:
    if not mesh.vertices:
        return _NO_SURFACE
    areas = bulk.get(mesh.polygons, "area", np.float32)
    x, y, z = world[:3, :3].T
    cofactors = np.array([np.cross(y, z), np.cross(z, x), np.cross(x, y)])
    area_vectors = (bulk.points(mesh.polygon_normals, "vector") * areas[:, None]) @ cofactors
    return _Surface(linear.carry(world, bulk.points(mesh.vertices)), area_vectors)
