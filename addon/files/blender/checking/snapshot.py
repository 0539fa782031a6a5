"""What a scene shows and holds, as plain numbers and names that outlive it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import bpy
import numpy as np
from bpy.types import Depsgraph, Material, Mesh, NodeTree, Object

from ....core import linear
from ....core.arrays import Array
from ....scene.data import bulk
from ....scene.data.items import pose_bones_of, present
from ..animation import timing
from ..animation.clips import Clip
from ..animation.player import Player

_SURFACES = ("MESH", "CURVE", "SURFACE", "FONT", "META")
# Toward the faces, edges and corners of a cube.
_DIRECTIONS = np.array([it for it in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(it)])
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)
_FRACTIONS = (0, 0.146, 0.382, 0.618, 0.854, 1)  # of a clip; the golden ratio falls into no rhythm
_KINDS = {"CAMERA": "cameras", "LIGHT": "lights", "MESH": "objects", "ARMATURE": "armatures"}


@dataclass
class Pose:
    objects: dict[str, Array]  # world matrices, by name
    bones: dict[str, Array]
    shape_keys: dict[str, float]
    outline: Array  # how far the geometry reaches in each of several directions; empty if there is none


@dataclass
class Motion:
    start: int
    length: int
    poses: dict[int, Pose]  # by the frame, counted from the start


@dataclass
class Snapshot:
    pose: Pose
    points: Array  # all vertices, in the world
    triangles: int
    names: dict[str, list[str]]  # of things by their kind, in the plural
    frame_rate: float
    clips: dict[str, Motion] = field(default_factory=dict)


def take(player: Player, frames: dict[str, list[int]] | None = None) -> Snapshot:
    """`frames` are those to sample in each clip, where another snapshot has set them."""
    scene, depsgraph = present(bpy.context.scene), bpy.context.evaluated_depsgraph_get()
    points, triangles = _geometry(depsgraph)
    rate = timing.frame_rate()
    snapshot = Snapshot(_pose(depsgraph, points), points, triangles, _names(depsgraph), rate)
    current = scene.frame_current
    for clip in player.clips:
        length = clip.end - clip.start
        usual = sorted({round(fraction * length) for fraction in _FRACTIONS})
        player.play(clip)
        poses = dict(_played(clip, usual if frames is None else frames.get(clip.name, [])))
        snapshot.clips[clip.name] = Motion(clip.start, length, poses)
    player.play(None)
    scene.frame_set(current)
    return snapshot


def _played(clip: Clip, offsets: list[int]) -> Iterator[tuple[int, Pose]]:
    scene = present(bpy.context.scene)
    # A simulation must see every frame.
    for offset in range(max(offsets, default=-1) + 1) if scene.rigidbody_world else offsets:
        scene.frame_set(clip.start + offset)
        if offset in offsets:
            depsgraph = bpy.context.evaluated_depsgraph_get()
            yield offset, _pose(depsgraph, _geometry(depsgraph)[0])


def _geometry(depsgraph: Depsgraph) -> tuple[Array, int]:
    """The vertices in the world, and the number of triangles that the faces amount to."""
    points, triangles = [np.empty((0, 3))], 0
    for instance in depsgraph.object_instances:
        obj = present(instance.object)
        # The surface of a curve or a text comes as an instance of its own.
        if isinstance(obj.data, Mesh) and (instance.is_instance or instance.show_self):
            points.append(linear.carry(np.array(instance.matrix_world), bulk.points(obj.data.vertices)))
            triangles += len(obj.data.loops) - 2 * len(obj.data.polygons)
    return np.concatenate(points), triangles


def _pose(depsgraph: Depsgraph, points: Array) -> Pose:
    outline = [(points @ direction).max() for direction in _DIRECTIONS] if len(points) else []
    pose = Pose({}, {}, {}, np.array(outline))
    for original in present(bpy.context.view_layer).objects:
        obj = original.evaluated_get(depsgraph)
        world = np.array(obj.matrix_world)
        # The transform of a skin means nothing in most formats, and that of an armature shows in its bones.
        if obj.type != "ARMATURE" and not original.find_armature():
            pose.objects[obj.name] = world
        if obj.pose:
            pose.bones.update(
                zip(obj.pose.bones.keys(), world @ bulk.matrices(obj.pose.bones, "matrix"), strict=True)
            )
        if isinstance(original.data, Mesh) and original.data.shape_keys:
            keys = original.data.shape_keys.key_blocks[1:]
            pose.shape_keys.update((f"{obj.name}/{key.name}", key.value) for key in keys)
    return pose


def _names(depsgraph: Depsgraph) -> dict[str, list[str]]:
    names: dict[str, dict[str, None]] = {}
    for obj in present(bpy.context.scene).objects:
        for kind, name in _things(obj, depsgraph):
            names.setdefault(kind, {})[name] = None
    return {kind: list(found) for kind, found in names.items()}


def _things(obj: Object, depsgraph: Depsgraph) -> Iterator[tuple[str, str]]:
    yield _KINDS.get(obj.type, "objects"), obj.name
    yield from (("bones", bone.name) for bone in pose_bones_of(obj))
    for holder in (obj, *pose_bones_of(obj)):
        keys: list[str] = holder.keys()  # type: ignore[func-returns-value, assignment]
        own = (key for key in keys if key not in holder.bl_rna.properties)
        yield from (
            ("custom properties", key) for key in own if not key.startswith(("_", "cycles", "exact_rotate"))
        )
    if isinstance(mesh := obj.data, Mesh):
        yield from (
            ("shape keys", key.name) for key in (mesh.shape_keys.key_blocks[1:] if mesh.shape_keys else ())
        )
        yield from (
            ("UV maps", f"UV {index + 1}") for index in range(len(mesh.uv_layers) if mesh.polygons else 0)
        )
        yield from (
            ("colour attributes", f"colour {index + 1}") for index in range(len(mesh.color_attributes))
        )
    for material in _used_materials(obj, depsgraph):
        yield "materials", material.name
        if _has_texture(material.node_tree):
            yield "textures of the materials", material.name


def _used_materials(obj: Object, depsgraph: Depsgraph) -> list[Material]:
    slots = list(obj.material_slots) if obj.type in _SURFACES else []
    mesh = obj.evaluated_get(depsgraph).data
    if isinstance(mesh, Mesh) and len(slots) > 1:
        used = np.unique(bulk.get(mesh.polygons, "material_index", np.int32))
        slots = [slots[min(index, len(slots) - 1)] for index in used]
    has_faces = not isinstance(mesh, Mesh) or len(mesh.polygons) > 0
    return [slot.material for slot in slots if slot.material and has_faces]


def _has_texture(tree: NodeTree | None) -> bool:
    images = (node for node in (tree.nodes if tree else ()) if getattr(node, "image", None))
    return any(output.is_linked for node in images for output in node.outputs)
