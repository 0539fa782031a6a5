"""What an export has lost: the scene is measured, and so is the output once it is imported again."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import bpy
import numpy as np
from bpy.types import Depsgraph, Material, Mesh, Object

from ...core import linear
from ...core.arrays import Array
from ...core.report import Cause, listed
from ...scene.data import bulk
from ...scene.data.items import pose_bones_of, present
from ...scene.evaluate.moments import Moment
from ...scene.evaluate.player import Player
from .clips import Clip, ClipSwitcher

# Toward the faces, edges and corners of a cube.
_DIRECTIONS = np.array([it for it in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(it)])
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)
_FRACTIONS = (0, 0.146, 0.382, 0.618, 0.854, 1)  # of a clip; golden sections do not coincide with a cycle
_TOLERANCE = 1e-3  # of the scene's size. Errors add up along a chain of bones.
_FLOAT32 = 1e-6  # of a coordinate
_KINDS = {"CAMERA": "cameras", "LIGHT": "lights", "ARMATURE": "armatures"}
_NODES = ("objects", "armatures", "bones")  # An export may turn one of these kinds into another.
# The geometry of these is not measured. An export may make a mesh of it, but mostly leaves an empty object.
_UNMEASURED_TYPES = ("CURVES", "GPENCIL", "GREASEPENCIL", "POINTCLOUD", "VOLUME")
_UNMEASURED, _MESHES = "hair curves, drawings, point clouds or volumes", "meshes"
_MAY_BECOME = {**dict.fromkeys(_NODES, _NODES), _UNMEASURED: (_UNMEASURED, _MESHES)}


@dataclass
class Shown:
    """What the scene shows at one moment."""

    places: dict[str, Array]  # of objects and bones in the world, by name
    outline: Array  # how far the geometry reaches in each of several directions; empty if there is none
    triangles: int


@dataclass
class Snapshot:
    still: Shown  # outside of any clip
    names: dict[str, list[str]]  # of things by their kind, in the plural
    clips: dict[str, dict[int, Shown]] = field(default_factory=dict)  # by the frame, counted from the start


def measure(switcher: ClipSwitcher, frames: Mapping[str, list[int]] | None = None) -> Snapshot:
    """`frames` are those to sample in each clip, to match another snapshot. The default spreads them."""
    snapshot = Snapshot(_shown(), _names())
    snapshot.names["clips"] = [clip.name for clip in switcher.clips]
    for clip in switcher.clips:
        usual = sorted({round(fraction * (clip.end - clip.start)) for fraction in _FRACTIONS})
        switcher.play(clip)
        snapshot.clips[clip.name] = dict(
            _played(clip, usual if frames is None else frames.get(clip.name, []))
        )
    switcher.play(None)
    present(bpy.context.view_layer).update()
    return snapshot


def _played(clip: Clip, offsets: list[int]) -> Iterator[tuple[int, Shown]]:
    has_rigid_bodies = bool(present(bpy.context.scene).rigidbody_world)
    with Player(
        [], present(bpy.context.view_layer), in_real_scene=True, simulates=has_rigid_bodies
    ) as player:
        for offset in offsets:
            player.show(Moment(clip.start + offset))
            yield offset, _shown()


def _shown() -> Shown:
    depsgraph = bpy.context.evaluated_depsgraph_get()
    reaches, triangles = [], 0
    for instance in depsgraph.object_instances:
        mesh = present(instance.object).data
        # The surface of a curve or a text comes as an instance of its own.
        if isinstance(mesh, Mesh) and len(mesh.vertices) and (instance.is_instance or instance.show_self):
            points = linear.carry(np.array(instance.matrix_world), bulk.points(mesh.vertices))
            reaches.append([(points @ direction).max() for direction in _DIRECTIONS])
            triangles += len(mesh.loops) - 2 * len(mesh.polygons)
    places: dict[str, Array] = {}
    for original in present(bpy.context.view_layer).objects:
        obj = original.evaluated_get(depsgraph)
        world = np.array(obj.matrix_world)
        # The transform of a skin means nothing in most formats, and that of an armature shows in its bones.
        # Importers number the instances of one name in any order.
        if obj.pose:
            heads = linear.carry(world, bulk.points(obj.pose.bones, "head"))
            places.update(zip((f"the bone {name}" for name in obj.pose.bones.keys()), heads, strict=True))  # noqa: SIM118
        elif not (original.find_armature() or (original.data and original.data.users > 1)):
            places[obj.name] = world[:3, 3]
    return Shown(places, np.max(reaches, axis=0) if reaches else np.empty(0), triangles)


def _names() -> dict[str, list[str]]:
    names, depsgraph = defaultdict(list), bpy.context.evaluated_depsgraph_get()
    for obj in present(bpy.context.scene).objects:
        for kind, name in _things(obj, depsgraph):
            names[kind].append(name)
    return dict(names)


def _things(obj: Object, depsgraph: Depsgraph) -> Iterator[tuple[str, str]]:
    yield _KINDS.get(obj.type, "objects"), obj.name
    if obj.type in (*_UNMEASURED_TYPES, "MESH"):
        yield _MESHES if obj.type == "MESH" else _UNMEASURED, obj.name
    yield from (("bones", bone.name) for bone in pose_bones_of(obj))
    for holder in (obj, *pose_bones_of(obj)):
        keys: list[str] = holder.keys()  # type: ignore[func-returns-value, assignment]
        for key in keys:
            if not (key in holder.bl_rna.properties or key.startswith(("_", "cycles", "exact_rotate"))):
                yield "custom properties", key
    if isinstance(mesh := obj.data, Mesh):
        for block in mesh.shape_keys.key_blocks[1:] if mesh.shape_keys else ():
            yield "shape keys", block.name
        for index in range(len(mesh.uv_layers) if mesh.polygons else 0):
            yield "UV maps", f"UV {index + 1}"
        for index in range(len(mesh.color_attributes)):
            yield "colour attributes", f"colour {index + 1}"
    for material in _used_materials(obj, depsgraph):
        yield "materials", material.name
        nodes = material.node_tree.nodes if material.node_tree else ()
        if any(output.is_linked for node in nodes if getattr(node, "image", None) for output in node.outputs):
            yield "textures of the materials", material.name


def _used_materials(obj: Object, depsgraph: Depsgraph) -> list[Material]:
    slots, mesh = list(obj.material_slots), obj.evaluated_get(depsgraph).data
    if isinstance(mesh, Mesh) and slots:
        used = np.unique(bulk.get(mesh.polygons, "material_index", np.int32))
        slots = [slots[min(index, len(slots) - 1)] for index in used]
    return [slot.material for slot in slots if slot.material]


def lost_names(before: Snapshot, after: Snapshot) -> Iterator[Cause]:
    for kind, names in before.names.items():
        if kind == _MESHES:  # `differences` measures those.
            continue
        kinds = _MAY_BECOME.get(kind, (kind,))
        kept = {_plain(name) for other in kinds for name in after.names.get(other, [])}
        if lost := [name for name in dict.fromkeys(names) if _plain(name) not in kept]:
            yield Cause("not-kept", f"it lacks these {kind}: {listed(lost)}")


def _plain(name: str) -> str:
    return name.replace(" ", "_")  # as OBJ must write it


def differences(before: Snapshot, after: Snapshot) -> Iterator[Cause]:
    if len(before.still.outline) and not len(after.still.outline):
        yield Cause("not-kept", "it lacks the geometry")
    elif after.still.triangles != before.still.triangles:
        counts = f"{after.still.triangles:,} triangles, and those of the scene to {before.still.triangles:,}"
        yield Cause("output-differs", f"its faces amount to {counts}")
    if difference := _difference(before.still, after.still):
        yield Cause("output-differs", difference)
    for name, moments in before.clips.items():
        for offset, written in after.clips.get(name, {}).items():
            if difference := _difference(moments[offset], written):
                yield Cause("output-differs", f"{offset} frames into its clip '{name}', {difference}")
                break


def _difference(before: Shown, after: Shown) -> str:
    origins = np.array([np.zeros(3), *before.places.values()])
    extents = before.outline + before.outline[::-1] if len(before.outline) else np.ptp(origins, axis=0)
    tolerance = (
        _TOLERANCE * extents.max() + _FLOAT32 * np.abs([*before.outline, *origins.ravel(), 1e-6]).max()
    )
    misplaced = [
        name
        for name, place in before.places.items()
        if np.linalg.norm(after.places.get(name, place) - place) > tolerance
    ]
    if misplaced:
        return f"these are not where the scene has them: {listed(misplaced)}"
    has_geometry = len(before.outline) and len(after.outline)
    error = np.abs(after.outline - before.outline).max() if has_geometry else 0
    return f"its geometry is up to {error:.3g} units from that of the scene" if error > tolerance else ""
