"""Reads selected mesh features: for Mate, for Lay Flat, and for the angle that makes two faces parallel."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, NamedTuple, cast

import bmesh
import numpy as np
from bmesh.types import BMesh, BMFace, BMVert
from bpy.types import Context, Mesh, Object

from ..core import alignment, linear
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.least_squares import PrincipalAxes
from ..core.quaternion import Quaternion
from ..core.rigid import RigidTransform
from ..core.steps import Vector
from ..scene.data import bulk
from ..scene.data.items import present
from ..scene.data.tolerances import NOISE
from ..scene.settings import Space
from ..scene.targets import selection
from ..scene.targets.placement import space_axes
from ..scene.targets.transformable import Objects
from . import features, mating
from .features import Polygons
from .mating import Match
from .selected_geometry import placed, world_of
from .topology import SHARP_ANGLE

Kind = Literal["face", "edge", "rim", "cylinder", "three points", "plane"]

_FOR_MATE = "select a flat face, an edge, the rim or wall of a round hole, or three vertices one by one"
_FOR_LAY_FLAT = "select the face to lie on, or three or more vertices in one plane"
_FOR_FACE_ANGLE = (
    "in Edit Mode, select the face that is to rotate, and then the face that it should be parallel to"
)
# Faces whose normals differ by less than this, in radians, count as one flat side.
_ONE_SIDE = 1e-3


class _SelectedFeature(NamedTuple):
    kind: Kind
    frame: RigidTransform
    outward: bool = True  # whether Z is known to point out of the part


class Pair(NamedTuple):
    obj: Object  # the one that moves
    fixed: Object | None
    source: RigidTransform
    target: RigidTransform
    match: Match


class FaceAngle(NamedTuple):
    obj: Object  # whose face rotates
    degrees: float
    opposed: bool  # whether the faces then look opposite ways
    miss: float  # in degrees, how far from parallel they stay


def to_mate(context: Context) -> Pair:
    """Of two meshes, the one that is not active moves."""
    objects, active = _selected_meshes(context), present(context.view_layer).objects.active
    if len(objects) != 2 or active not in objects:
        raise ExactRotateError(
            f"select two meshes, the one that stays last. Then in Edit Mode, in each of them, {_FOR_MATE}"
        )
    moving, fixed = sorted(objects, key=lambda obj: obj == active)
    source, target = (_feature(obj, _FOR_MATE) for obj in (moving, fixed))
    kinds = {source.kind, target.kind}
    if "plane" in kinds:
        name = (moving if source.kind == "plane" else fixed).name
        raise ExactRotateError(f"the vertices that are selected in '{name}' are not round: {_FOR_MATE}")
    if kinds == {"three points"}:
        if target.outward:
            return Pair(moving, fixed, source.frame, target.frame, "POINTS")
        # Reverse both, so that a gap opens on the target's outside whatever the order of its points.
        return Pair(
            moving, fixed, features.reversed_z(source.frame), features.reversed_z(target.frame), "POINTS"
        )
    if "three points" in kinds or kinds == {"edge", "face"}:
        raise ExactRotateError(
            f"the {source.kind} of '{moving.name}' cannot be mated to the {target.kind} of '{fixed.name}': "
            "select the same kind of feature in both"
        )
    if not target.outward and source.outward:
        facing = features.pointing(features.z_axis(target.frame), -features.z_axis(source.frame))
        return Pair(moving, fixed, source.frame, features.frame(target.frame.location, facing), "NORMALS")
    return Pair(moving, fixed, source.frame, target.frame, "NORMALS" if source.outward else "LINES")


def along_sides(pair: Pair) -> Pair:
    """The pair with the X of its frames along edges of the two meshes."""
    ours, theirs = _sides(pair.obj, pair.source), _sides(present(pair.fixed), pair.target)
    source, target = mating.along_sides(pair.source, pair.target, pair.match, ours, theirs)
    return pair._replace(source=source, target=target)


def _sides(obj: Object, frame: RigidTransform) -> list[Array]:
    """From the outline of the selected faces, or else from the sharp edges of the whole mesh."""
    with _bmesh_of(obj) as mesh:
        outline = [it for it in mesh.edges if it.select and sum(face.select for face in it.link_faces) == 1]
        sharp = [it for it in mesh.edges if it.calc_face_angle(np.pi) > SHARP_ANGLE]
        ends = [
            placed(world_of(obj), (end for it in edges for end in it.verts)) for edges in (outline, sharp)
        ]
    return mating.sides(frame, *(points[1::2] - points[::2] for points in ends))


def to_lay_flat(context: Context) -> tuple[Object, RigidTransform]:
    """The mesh, and the frame of the side that it is to lie on."""
    objects = _selected_meshes(context)
    if len(objects) != 1:
        fault = "several meshes are selected" if objects else "nothing is selected"
        raise ExactRotateError(f"{fault}: in Edit Mode on one mesh, {_FOR_LAY_FLAT}")
    [obj] = objects
    feature = _feature(obj, _FOR_LAY_FLAT)
    if feature.kind in ("edge", "cylinder"):
        raise ExactRotateError(f"the selection in '{obj.name}' is not a flat side: {_FOR_LAY_FLAT}")
    return obj, feature.frame if feature.outward else features.reversed_z(feature.frame)


def pick(context: Context, axis: Vector, space: Space, flip: bool) -> FaceAngle:
    """The angle about the axis that makes one selected face parallel to another.

    There are two, half a turn apart. This is the one that comes nearer to parallel, or else the smaller.
    `flip` takes the other.
    """
    obj, moving, fixed = _face_normals(context)
    direction = space_axes(Objects(selection.of_items(context, [obj])), space)[0] @ axis
    hinge = direction / np.linalg.norm(direction)
    if min(np.linalg.norm(np.cross(hinge, normal)) for normal in (moving, fixed)) < _ONE_SIDE:
        raise ExactRotateError(
            "the axis is perpendicular to one of the faces, so no angle brings them closer: pick another axis"
        )
    same, opposed = (_face_angle(obj, hinge, moving, fixed, opposed) for opposed in (False, True))
    if abs(same.miss - opposed.miss) > np.degrees(NOISE):
        prefers_same = same.miss < opposed.miss
    else:
        prefers_same = abs(same.degrees) < abs(opposed.degrees)
    return same if prefers_same != flip else opposed


def _selected_meshes(context: Context) -> list[Object]:
    """In Edit Mode, those with a selection. In Object Mode, a mesh keeps the selection that it last had."""
    present(context.view_layer).update()
    if context.mode == "EDIT_MESH":
        edited = [obj for obj in context.objects_in_mode if cast(Mesh, obj.data).total_vert_sel]
        # Of objects that share a mesh, only one is in Edit Mode.
        twins = [obj for obj in context.selected_objects if any(obj.data == it.data for it in edited)]
        return list(dict.fromkeys(edited + twins))
    return [obj for obj in context.selected_objects if obj.type == "MESH"]


@contextmanager
def _bmesh_of(obj: Object) -> Iterator[BMesh]:
    data = cast(Mesh, obj.data)
    if data.is_editmode:
        yield bmesh.from_edit_mesh(data)
        return
    mesh = bmesh.new()
    try:
        mesh.from_mesh(data)
        yield mesh
    finally:
        mesh.free()


def _polygons_of(world: Array, faces: Sequence[BMFace]) -> Polygons:
    corners = placed(world, (vertex for face in faces for vertex in face.verts))
    sizes = np.array([len(face.verts) for face in faces])
    return Polygons(corners, sizes, mirrored=bool(linear.determinant(world[:3, :3]) < 0))


def _feature(obj: Object, advice: str) -> _SelectedFeature:
    world = bulk.finite(world_of(obj), f"the transform of '{obj.name}'")
    with _bmesh_of(obj) as mesh:
        vertices = [vertex for vertex in mesh.verts if vertex.select]
        if len(vertices) < 2:
            fault = "only one vertex" if vertices else "nothing"
            raise ExactRotateError(f"{fault} is selected in '{obj.name}': {advice}")
        points = bulk.finite(placed(world, vertices), f"the selection in '{obj.name}'")
        # Under Python 3.13 a comprehension cannot iterate over the history itself.
        history = [it for it in list(cast(Iterable[object], mesh.select_history)) if isinstance(it, BMVert)]
        if len(vertices) == len(history) == 3:
            frame = features.three_points(placed(world, history))
            normal = features.z_axis(frame)
            outward = features.pointing(normal, *_outward_hints(world, mesh, vertices))
            return _SelectedFeature("three points", frame, bool(outward @ normal > 0))
        if faces := [face for face in mesh.faces if face.select]:
            found = _of_faces(_polygons_of(world, faces))
        else:
            found = _of_line(points) or _of_outline(points, _outward_hints(world, mesh, vertices))
    if found is None:
        raise ExactRotateError(f"the selection in '{obj.name}' is neither flat nor round: {advice}")
    return found


def _of_faces(polygons: Polygons) -> _SelectedFeature | None:
    if (frame := features.flat_region(polygons)) is not None:
        return _SelectedFeature("face", frame)
    frame = features.cylinder(polygons)
    return None if frame is None else _SelectedFeature("cylinder", frame, outward=False)


def _of_line(points: Array) -> _SelectedFeature | None:
    """An edge, or a straight row of them."""
    principal = PrincipalAxes.of(points)
    if principal.widths[1] > 4 * principal.noise:
        return None
    along = points @ principal.directions[0]
    first, last = sorted([along.argmin(), along.argmax()])
    return _SelectedFeature("edge", features.edge(points[first], points[last]), outward=False)


def _of_outline(points: Array, hints: list[Array]) -> _SelectedFeature | None:
    # Any three points lie on a circle, so it takes four to recognise a rim.
    if len(points) > 3 and (frame := features.circle(points, *hints)) is not None:
        return _SelectedFeature("rim", frame)
    frame = features.plane(points, *hints)
    return None if frame is None else _SelectedFeature("plane", frame)


def _outward_hints(world: Array, mesh: BMesh, vertices: Sequence[BMVert]) -> list[Array]:
    """Where the faces around the vertices point, then away from those faces, then away from the mesh."""
    centre, hints = placed(world, vertices).mean(axis=0), []
    if faces := list(dict.fromkeys(face for vertex in vertices for face in vertex.link_faces)):
        around = _polygons_of(world, faces)
        hints += [linear.unit_columns(around.area_vectors().T).mean(axis=1), _away(centre, around.corners)]
    return [*hints, _away(centre, placed(world, mesh.verts))]


def _away(centre: Array, points: Array) -> Array:
    """The mean of the directions from the points to the centre."""
    return np.asarray(linear.unit_columns((centre - points).T).mean(axis=1))


def _face_angle(obj: Object, hinge: Array, moving: Array, fixed: Array, opposed: bool) -> FaceAngle:
    goal = -fixed if opposed else fixed
    degrees = alignment.tidy_degrees(alignment.angle_about(hinge, moving, goal))
    rotated = Quaternion.from_axis_angle(hinge, degrees, degrees=True).rotate(moving)
    miss = np.arctan2(np.linalg.norm(np.cross(rotated, goal)), abs(rotated @ goal))
    return FaceAngle(obj, degrees, opposed, float(np.degrees(miss)) if miss > NOISE else 0.0)


def _face_normals(context: Context) -> tuple[Object, Array, Array]:
    """The object that rotates, its face's normal, and the normal of the active object's or active face."""
    objects, active = _selected_meshes(context), present(context.view_layer).objects.active
    if len(objects) == 2 and active in objects:
        moving, fixed = sorted(objects, key=lambda obj: obj == active)
        return moving, _side_normal(_selected_faces(moving)[0]), _side_normal(_selected_faces(fixed)[0])
    if len(objects) != 1:
        raise ExactRotateError(f"select one mesh or two, and {_FOR_FACE_ANGLE}")
    areas, last = _selected_faces(objects[0])
    if len(areas) < 2 or last is None:
        raise ExactRotateError(f"two faces are needed: {_FOR_FACE_ANGLE}")
    normals = linear.unit_columns(areas.T).T
    differ = np.linalg.norm(normals - normals[last], axis=1) > _ONE_SIDE
    return objects[0], _side_normal(areas[differ] if differ.any() else areas), _side_normal(areas[~differ])


def _selected_faces(obj: Object) -> tuple[Array, int | None]:
    """Their area vectors, and the row of the active one."""
    with _bmesh_of(obj) as mesh:
        faces = [face for face in mesh.faces if face.select]
        if not faces:
            raise ExactRotateError(f"no face is selected in '{obj.name}': {_FOR_FACE_ANGLE}")
        areas = bulk.finite(_polygons_of(world_of(obj), faces).area_vectors(), "the selection")
        return areas, faces.index(mesh.faces.active) if mesh.faces.active in faces else None


def _side_normal(areas: Array) -> Array:
    total = areas.sum(axis=0)
    if np.linalg.norm(total) <= 0.999 * np.linalg.norm(areas, axis=1).sum():
        raise ExactRotateError(f"the selected faces are not two flat sides: {_FOR_FACE_ANGLE}")
    return np.asarray(total / np.linalg.norm(total))
