"""Builds scenes, turns them, and says where items should be, with SciPy as the oracle."""

import bpy
import numpy as np
from mathutils import Matrix
from scipy.spatial.transform import Rotation

from exact_rotate import api
from exact_rotate.notation.steps import parse_steps
from exact_rotate.scene.targets import selection

MODES = ["QUATERNION", "AXIS_ANGLE", "XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]
TILTED, POINT = "(1, 2, 3) 70, x -25", (1.0, -2.0, 0.5)
CHANNELS = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")


def add(name, data=None, selected=True, **properties):
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    obj.select_set(selected)
    bpy.context.view_layer.objects.active = obj
    for key, value in properties.items():
        setattr(obj, key, value)
    return obj


def mesh(name="Mesh"):
    """A lopsided tetrahedron."""
    data = bpy.data.meshes.new(name)
    corners = [(0.1, 0.2, 0.3), (1.7, 0.1, 0.0), (0.3, 1.3, 0.2), (0.2, 0.4, 1.1)]
    data.from_pydata(corners, [], [(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)])
    return data


def rig(name, bones, **properties):
    """`bones` maps each name to its head, its tail, its parent's name and whether it is connected."""
    obj = add(name, bpy.data.armatures.new(name), **properties)
    bpy.ops.object.mode_set(mode="EDIT")
    for index, (bone_name, (head, tail, parent, connected)) in enumerate(bones.items()):
        bone = obj.data.edit_bones.new(bone_name)
        bone.head, bone.tail, bone.roll = head, tail, 0.3 * index
        bone.parent, bone.use_connect = obj.data.edit_bones.get(parent or ""), connected
    bpy.ops.object.mode_set(mode="OBJECT")
    return obj


def arm(name="Rig", connected=False, **properties):
    bones = {
        "upper": ((0, 0, 1), (1, 0.2, 1), None, False),
        "lower": ((1, 0.2, 1), (2, 0, 1.3), "upper", connected),
        "hand": ((2, 0, 1.3), (2.5, 0.1, 1), "lower", connected),
    }
    return rig(name, bones, **properties)


def constrain(owner, kind, **properties):
    constraint = owner.constraints.new(kind)
    for key, value in properties.items():
        setattr(constraint, key, value)
    return constraint


def scramble(item, rng, mode=None):
    item.rotation_mode = mode or rng.choice(MODES)
    item.location = rng.uniform(-2, 2, 3)
    item.rotation_euler = rng.uniform(-7, 7, 3)
    item.rotation_quaternion = rng.normal(size=4)
    item.rotation_axis_angle = rng.uniform(-7, 7, 4)


def world(item):
    """The evaluated world matrix of an object or a pose bone."""
    bpy.context.view_layer.update()
    if isinstance(item, bpy.types.PoseBone):
        return np.array(item.id_data.matrix_world, dtype=float) @ np.array(item.matrix)
    return np.array(item.matrix_world, dtype=float)


def channels(item):
    """Everything that a turn may write to, for comparing bit for bit."""
    names = (*CHANNELS, "matrix_parent_inverse") if hasattr(item, "matrix_parent_inverse") else CHANNELS
    return {name: np.array(getattr(item, name)).tolist() for name in names}


def rotation(steps, frame=None, progress=np.inf, axes="fixed"):
    """The 3x3 matrix of step text, about the columns of `frame`, after `progress` steps."""
    total = np.eye(3)
    for index, step in enumerate(parse_steps(steps).items):
        axis = np.array(step.axis) if frame is None else unit_axes(frame) @ step.axis
        axis = total @ axis if axes == "moving" else axis
        angle = np.radians(step.degrees) * np.clip(progress - index, 0, 1)
        total = Rotation.from_rotvec(axis / np.linalg.norm(axis) * angle).as_matrix() @ total
    return total


def unit_axes(matrix):
    return matrix[:3, :3] / np.linalg.norm(matrix[:3, :3], axis=0)


def about(pivot, steps=TILTED, **options):
    matrix = np.eye(4)
    matrix[:3, :3] = rotation(steps, **options)
    matrix[:3, 3] = pivot - matrix[:3, :3] @ pivot
    return matrix


def rotate(steps=TILTED, items=None, **settings):
    """Rotate the selection, or these objects or pose bones."""
    return api.apply(items, steps, **{"pivot": "POINT", "point": POINT} | settings)


def animate(steps, items=None, frames=(1, 49), **settings):
    settings = {"pivot": "POINT", "point": POINT} | settings
    return api.animate(items, steps, frame_start=frames[0], frame_end=frames[1], **settings)


def snapshot(items=None):
    context = bpy.context
    return selection.snapshot(
        selection.of_items(context, items) if items else selection.from_context(context)
    )


def assert_close(actual, expected, tolerance=1e-5):
    """To a few float32 steps of the largest entry."""
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * max(1, np.abs(expected).max()))


def assert_rotates(items, steps=TILTED, **settings):
    """Turn the items about POINT, and hold them to the rule. Returns the report."""
    before = [world(item) for item in items]
    report = rotate(steps, items, **settings)
    assert not report.skipped, report.skipped
    for item, old in zip(items, before, strict=True):
        assert_close(world(item), about(POINT, steps) @ old)
    return report


def reasons(remarks):
    found = {}
    for name, _, reason in remarks:
        found[name] = found.get(name, "") + reason
    return found


def to_matrix(array):
    return Matrix(np.asarray(array).tolist())


def open_sample(path):
    if path.suffix == ".blend":
        bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False)
    else:
        bpy.ops.wm.read_homefile(use_empty=True)
        importer = bpy.ops.import_scene.fbx if path.suffix == ".fbx" else bpy.ops.import_scene.gltf
        importer(filepath=str(path))


def sample_files(folder):
    files = sorted(path for path in folder.iterdir() if path.suffix in (".blend", ".glb"))
    assert files
    return files


def curves(owner, action=None):
    """The F-curves of an owner's active action, by path and index."""
    data = owner.animation_data
    action = action or data.action
    if hasattr(action, "slots"):
        slot = data.action_slot if action == data.action else action.slots[0]
        found = action.layers[0].strips[0].channelbag(slot).fcurves
    else:
        found = action.fcurves
    return {(curve.data_path, curve.array_index): curve for curve in found}


def key(item, name, values, index=-1, interpolation=None):
    """Key a property at the frames that `values` maps to its values."""
    for frame, value in values.items():
        if index < 0:
            setattr(item, name, value)
        else:
            getattr(item, name)[index] = value
        item.keyframe_insert(name, index=index, frame=frame)
    for (path, number), curve in curves(item.id_data).items():
        if interpolation and path == item.path_from_id(name) and index in (-1, number):
            for point in curve.keyframe_points:
                point.interpolation = interpolation
    bpy.context.scene.frame_set(bpy.context.scene.frame_current)


def attribute(item):
    mode = item.rotation_mode
    return "rotation_euler" if len(mode) == 3 else f"rotation_{mode.lower()}"


def walk(item, rng, mode="QUATERNION", frames=(1, 14, 25, 40), interpolation=None, staggered=False):
    """Keys on location and rotation. Staggered, each channel has its own times, and the last has none."""
    scramble(item, rng, mode)
    for name in ("location", attribute(item)):
        start = np.array(getattr(item, name))
        for index in range(len(start) - staggered):
            values = {
                frame + 2 * index * staggered: start[index] + rng.uniform(-0.6, 0.6) for frame in frames
            }
            key(item, name, values, index, interpolation)
    return item


def played(items, times):
    """World matrices (times, items, 4, 4), as Blender plays them."""
    scene, frames = bpy.context.scene, []
    current = scene.frame_current
    for time in times:
        scene.frame_set(int(np.floor(time)), subframe=float(time % 1))
        frames.append([world(item) for item in items])
    scene.frame_set(current)
    return np.array(frames)


def moments(start, end, count=60):
    """Times between frames that float32 holds exactly, and both ends."""
    return np.append(
        np.round(np.random.default_rng(1).uniform(start, end, count) * 1024) / 1024, [start, end]
    )


def path_errors(actual, expected):
    """The worst angle in degrees and the worst distance between world matrices."""
    apart = (actual[..., :3, :3] @ np.linalg.inv(expected[..., :3, :3])).reshape(-1, 3, 3)
    degrees = np.degrees(np.linalg.norm(apart - np.eye(3), axis=(1, 2)) / np.sqrt(2))
    return degrees.max(), np.linalg.norm(actual[..., :3, 3] - expected[..., :3, 3], axis=-1).max()


def assert_on_path(actual, expected):
    degrees, units = path_errors(actual, expected)
    assert degrees <= 0.01, f"{degrees}° off"
    assert units <= 0.001, f"{units} units off"


def all_keys():
    """Every key of every action, for comparing bit for bit."""
    found = {}
    for action in bpy.data.actions:
        if hasattr(action, "slots"):
            bags = [bag for layer in action.layers for bag in layer.strips[0].channelbags]
        else:
            bags = [action]
        found[action.name] = [
            (
                curve.data_path,
                curve.array_index,
                len(curve.modifiers),
                *map(_key_fields, curve.keyframe_points),
            )
            for bag in bags
            for curve in bag.fcurves
        ]
    return found


def _key_fields(point):
    return (*point.co, *point.handle_left, *point.handle_right, point.interpolation, point.handle_left_type)


def share_action(source, obj):
    data = obj.animation_data_create()
    data.action = source.animation_data.action
    if hasattr(data, "action_slot"):
        data.action_slot = source.animation_data.action_slot


def push_down(obj, start, track=None):
    """Move the active action into an NLA strip."""
    data = obj.animation_data
    track = track or data.nla_tracks.new()
    strip = track.strips.new(data.action.name, start, data.action)
    data.action = None
    return strip


def seen(objects, times):
    """The evaluated vertices of all the objects in the world, at each time."""
    scene, frames = bpy.context.scene, []
    current = scene.frame_current
    for time in times:
        scene.frame_set(int(np.floor(time)), subframe=float(time % 1))
        evaluated = [obj.evaluated_get(bpy.context.evaluated_depsgraph_get()) for obj in objects]
        frames.append([obj.matrix_world @ vertex.co for obj in evaluated for vertex in obj.data.vertices])
    scene.frame_set(current)
    return np.array(frames)


def codes(remarks):
    return [(remark.name, remark.code) for remark in remarks]
