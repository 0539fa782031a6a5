"""Reads the selection as points and directions in world space, for axes and planes to be taken from."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar, cast

import bmesh
import numpy as np
from bmesh.types import BMEdge, BMesh, BMFace, BMVert
from bpy.types import (
    Armature,
    BoolAttribute,
    Context,
    Depsgraph,
    DepsgraphObjectInstance,
    EditBone,
    Mesh,
    Object,
    PointCloud,
)

from ..core import linear
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..scene.data import bulk
from ..scene.data.geometry import vector_attribute
from ..scene.data.items import present, world_matrix
from ..scene.targets.selection import switch_to

# The most edges, normals and instances that are read in full. Selected vertices have no such limit.
_ENOUGH = 10_000

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class SelectedGeometry:
    points: Array
    what: str  # as in "the normal of …"
    line: Array | None = None  # its own direction, if it has one that the user chose
    normal: Array | None = None  # of a single face
    pivot: Array | None = None  # if not the centre of the points
    has_faces: bool = False
    # Which side is outside: the mean of the normals, and the centre of the points that are not selected.
    outward: Array = field(default_factory=lambda: np.zeros(3))
    rest: Array | None = None
    # Second directions.
    side: Array | None = None  # across a line
    active_edge: Array | None = None
    longest_edge: Array | None = None


def selected(context: Context, geometry: bool = False) -> SelectedGeometry:
    """In Object Mode the origins or, if `geometry` is asked for and there is some, all vertices."""
    if context.mode not in READERS:
        raise ExactRotateError(switch_to(READERS))
    present(context.view_layer).update()
    shape = _geometry(context) if geometry and context.mode == "OBJECT" else None
    shape = shape or READERS[context.mode](context)
    if not np.isfinite(shape.points).all():
        raise ExactRotateError("the selection holds NaN or infinity: correct those numbers first")
    return shape


def world_of(obj: Object | DepsgraphObjectInstance) -> Array:
    world = np.array(obj.matrix_world, dtype=np.float64)
    world[:3, :3] = linear.without_residue(world[:3, :3])
    return world


def _joined(parts: Sequence[Array]) -> Array:
    return np.concatenate([np.empty((0, 3)), *parts])


def _normals(world: Array, normals: Array) -> Array:
    rotated = normals @ linear.inverse(linear.unflattened(world[:3, :3]))
    return linear.unit_columns(rotated.T).T


def _mean(rows: Array) -> Array:
    return np.asarray(rows.sum(axis=0) / max(1, len(rows)))


def _between(frames: Sequence[Array], what: str) -> SelectedGeometry:
    """The origins of items, with the active one last."""
    shape = SelectedGeometry(_joined([frame[None, :3, 3] for frame in frames]), f"{len(frames):,} {what}")
    if len(frames) != 2:
        return shape
    return replace(shape, line=shape.points[1] - shape.points[0], side=frames[1][:3, 2])


def _objects(context: Context) -> SelectedGeometry:
    objects = present(context.view_layer).objects
    return _between([world_of(obj) for obj in _active_last(objects.selected, objects.active)], "objects")


def _active_last(items: Iterable[_Item], active: _Item | None) -> list[_Item]:
    return sorted(items, key=lambda item: item == active)


def _geometry(context: Context) -> SelectedGeometry | None:
    depsgraph, objects = present(present(context.view_layer).depsgraph), present(context.view_layer).objects
    surfaces = {obj: _surface(obj.evaluated_get(depsgraph)) for obj in objects.selected}
    # Curves, text and what Geometry Nodes make of a mesh come as instances.
    hollow = {obj for obj, (points, _) in surfaces.items() if not len(points)}
    parts = list(surfaces.values())
    if hollow:
        count = sum(1 for _ in _instances(depsgraph, hollow))
        parts += [
            _surface(present(it.object), it, detailed=count <= _ENOUGH)
            for it in _instances(depsgraph, hollow)
        ]
    points = _joined([part_points for part_points, _ in parts])
    normals = _joined([part_normals for _, part_normals in parts])
    if not len(points):
        return None
    side = world_of(objects.active)[:3, 2] if objects.active and objects.active in surfaces else None
    return SelectedGeometry(points, f"{len(points):,} vertices", outward=_mean(normals), side=side)


def _instances(depsgraph: Depsgraph, owners: set[Object]) -> Iterator[DepsgraphObjectInstance]:
    return (
        it for it in depsgraph.object_instances if it.is_instance and present(it.parent).original in owners
    )


def _surface(
    obj: Object, instance: DepsgraphObjectInstance | None = None, detailed: bool = True
) -> tuple[Array, Array]:
    """An evaluated object's points and face normals. Without `detailed`, only its origin."""
    world, nothing = world_of(instance or obj), np.empty((0, 3))
    if not detailed:
        return world[None, :3, 3], nothing
    if isinstance(obj.data, Mesh):
        points, normals = bulk.points(obj.data.vertices), bulk.points(obj.data.polygons, "normal")
        return linear.carry(world, points), _normals(world, normals)
    if isinstance(obj.data, PointCloud):
        return linear.carry(world, cloud_points(obj.data)), nothing
    return nothing, nothing


def cloud_points(cloud: PointCloud) -> Array:
    position = vector_attribute(cloud, "position")
    return np.empty((0, 3)) if position is None else bulk.points(position.data, "vector")


def _edited_clouds(context: Context) -> SelectedGeometry:
    chosen, others = [], []
    for obj in context.objects_in_mode_unique_data:
        cloud = cast(PointCloud, obj.data)
        points = linear.carry(world_of(obj), cloud_points(cloud))
        # With no such attribute, every point is selected.
        flags = cast(BoolAttribute | None, cloud.attributes.get(".selection"))
        mask = np.array([item.value > 0 for item in flags.data] if flags else [True] * len(points), bool)
        chosen.append(points[mask])
        others.append(points[~mask])
    points, rest = _joined(chosen), _joined(others)
    return SelectedGeometry(points, f"{len(points):,} points", rest=_mean(rest) if len(rest) else None)


def _bone(frame: Array, length: float) -> SelectedGeometry:
    head = frame[:3, 3]
    line = frame[:3, 1] * length
    return SelectedGeometry(
        np.array([head, head + line]), "the bone", line=line, pivot=head, side=frame[:3, 2]
    )


def _bones(bones: Sequence[tuple[Array, float]]) -> SelectedGeometry:
    if len(bones) == 1:
        return _bone(*bones[0])
    if len(bones) == 2:
        return _between([frame for frame, _ in bones], "bones")
    return SelectedGeometry(_joined([_bone(*bone).points for bone in bones]), f"{len(bones):,} bones")


def _pose_bones(context: Context) -> SelectedGeometry:
    bones = _active_last(context.selected_pose_bones or (), context.active_pose_bone)
    return _bones([(world_matrix(bone), present(bone.bone).length) for bone in bones])


def edit_bones(context: Context) -> list[tuple[EditBone, Array]]:
    """The visible edit bones, the active one last, each with its matrix in the world."""
    visible = set(context.visible_bones or ())
    found = [
        (bone, world_of(obj) @ np.array(bone.matrix, dtype=np.float64))
        for obj in context.objects_in_mode_unique_data
        for bone in cast(Armature, obj.data).edit_bones
        if bone in visible
    ]
    active = context.active_bone
    return sorted(found, key=lambda pair: pair[0] == active)


def _edit_bones(context: Context) -> SelectedGeometry:
    bones = edit_bones(context)
    if whole := [(frame, bone.length) for bone, frame in bones if bone.select]:
        return _bones(whole)
    # The tail of a bone stands for the heads that are connected to it.
    joints = [
        _bone(frame, bone.length).points[[bone.select_head and not bone.use_connect, bone.select_tail]]
        for bone, frame in bones
    ]
    return SelectedGeometry(_joined(joints), f"{len(_joined(joints)):,} joints")


def _mesh(context: Context) -> SelectedGeometry:
    points, others, normals, faces, edges, active_edge = [], [], [], [], [], None
    for obj in _active_last(context.objects_in_mode_unique_data, present(context.view_layer).objects.active):
        if not cast(Mesh, obj.data).total_vert_sel:
            continue
        world, mesh = world_of(obj), bmesh.from_edit_mesh(cast(Mesh, obj.data))
        vertices = [vertex for vertex in mesh.verts if vertex.select]
        own_faces = [face for face in mesh.faces if face.select]
        points.append(placed(world, vertices))
        facing: Sequence[BMFace | BMVert] = own_faces or [vertex for vertex in vertices if vertex.link_faces]
        some_facing = facing[:: 1 + len(facing) // _ENOUGH]
        normals.append(_normals(world, bulk.vectors(item.normal for item in some_facing)))
        if not facing:
            others.append(placed(world, (vertex for vertex in mesh.verts if not vertex.select)))
        faces += [(world, face) for face in own_faces[:2]]
        some_edges = itertools.islice((edge for edge in mesh.edges if edge.select), _ENOUGH)
        ends = placed(world, (end for edge in some_edges for end in edge.verts))
        edges.append(ends[1::2] - ends[::2])
        if last := _last_two(mesh):
            active_edge = np.diff(placed(world, last), axis=0)[0]
    found, rest, spans = _joined(points), _joined(others), _joined(edges)
    shape = SelectedGeometry(
        found,
        f"{len(found):,} vertices",
        has_faces=bool(faces),
        outward=_mean(_joined(normals)),
        rest=_mean(rest) if len(rest) else None,
        active_edge=active_edge,
        longest_edge=spans[np.linalg.norm(spans, axis=1).argmax()] if len(spans) else None,
    )
    if len(found) == 2:
        return _with_direction(context, replace(shape, what="the edge") if len(spans) else shape)
    if len(faces) == 1:
        world, face = faces[0]
        if len(face.verts) == len(found):
            corners = placed(world, face.verts) - found.mean(axis=0)
            normal = np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)
            return replace(shape, what="the face", normal=normal)
    return shape


def placed(world: Array, vertices: Iterable[BMVert]) -> Array:
    return linear.carry(world, bulk.vectors(vertex.co for vertex in vertices))


def _last_two(mesh: BMesh) -> Sequence[BMVert]:
    """The ends of the active edge, or the two vertices that were selected last."""
    history = list(cast(Iterable[object], mesh.select_history))[-2:]
    if history and isinstance(history[-1], BMEdge):
        return list(history[-1].verts)
    vertices = [item for item in history if isinstance(item, BMVert)]
    return vertices if len(vertices) == 2 else ()


def _with_direction(context: Context, shape: SelectedGeometry) -> SelectedGeometry:
    """For two vertices: add the line toward the active one, and the mean normal of the faces along it."""
    obj = present(present(context.view_layer).objects.active)
    world, mesh = world_of(obj), bmesh.from_edit_mesh(cast(Mesh, obj.data))
    active, line = mesh.select_history.active, None
    if isinstance(active, BMVert):
        line = 2 * placed(world, [active])[0] - shape.points.sum(axis=0)
    along = (face.normal for edge in mesh.edges if edge.select for face in edge.link_faces)
    return replace(shape, line=line, side=_mean(_normals(world, bulk.vectors(along))))


READERS: dict[str, Callable[[Context], SelectedGeometry]] = {
    "OBJECT": _objects,
    "POSE": _pose_bones,
    "EDIT_MESH": _mesh,
    "EDIT_ARMATURE": _edit_bones,
    "EDIT_POINTCLOUD": _edited_clouds,
}
