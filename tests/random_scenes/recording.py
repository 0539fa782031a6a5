"""Records what Blender evaluates, and leaves the scene as it was."""

from dataclasses import dataclass

import bpy
import numpy as np

CHANNELS = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")
# The first sample is the scene as it stands, with its unkeyed poses. The second is that frame played anew.
NOW, REPLAYED = 0, 1


@dataclass
class Recording:
    """Arrays by item name. All but `data` and `modes` have a row for each time."""

    times: np.ndarray
    world: dict
    channels: dict
    basis: dict  # the matrices that the channels make
    vertices: dict  # evaluated, in the world
    data: dict  # the stored vertices or, for each bone, its head, its tail and the tip of its Z axis
    modes: dict  # the rotation modes
    cursor: np.ndarray

    def scale(self, name):
        return self.channels[name][:, -3:]

    def rotation(self, name):
        """That of the channels alone."""
        return self.basis[name][:, :3, :3] / self.scale(name)[:, None, :]

    def location(self, name):
        """That of the channels alone. It is zero for a connected bone."""
        return self.basis[name][:, :3, 3]


def record(items, times):
    scene, structs = bpy.context.scene, {name: item.get() for name, item in items.items()}
    frame, now = scene.frame_current, scene.frame_current + scene.frame_subframe
    samples = [_sample(items, structs)]
    standing = [(s, path, getattr(s, path)[:]) for s in structs.values() for path in CHANNELS]
    for time in (frame, *times):
        scene.frame_set(int(time // 1), subframe=time % 1)
        samples.append(_sample(items, structs))
    scene.frame_set(frame)
    for struct, path, values in standing:
        if getattr(struct, path)[:] != values:
            setattr(struct, path, values)
    bpy.context.view_layer.update()

    world, basis, channels, local = (
        {name: np.array([sample[name] for sample in part]) for name in part[0]}
        for part in zip(*samples, strict=True)
    )
    world = {name: matrices.transpose(0, 2, 1) for name, matrices in world.items()}
    basis = {name: matrices.transpose(0, 2, 1) for name, matrices in basis.items()}
    for bone in items.of_kind("BONE"):
        world[bone.name] = world[bone.owner] @ world[bone.name]
    vertices = {name: transformed(world[name], points) for name, points in local.items()}
    data = {item.name: _coordinates(item.get().data) for item in items.of_kind("MESH")}
    for item in items.of_kind("ARMATURE"):
        data[item.name] = np.array([_rest_points(bone) for bone in item.get().data.bones])
    modes = {name: struct.rotation_mode for name, struct in structs.items()}
    times = np.array([now, frame, *times])
    return Recording(times, world, channels, basis, vertices, data, modes, _cursor(scene))


def transformed(matrices, points):
    """Points (times, count, 3) through matrices (times, 4, 4)."""
    return points @ matrices[:, :3, :3].transpose(0, 2, 1) + matrices[:, None, :3, 3]


def _sample(items, structs):
    depsgraph = bpy.context.evaluated_depsgraph_get()
    columns, basis, channels, vertices = {}, {}, {}, {}
    for name, struct in structs.items():
        kind = items[name].kind
        matrix = struct.matrix if kind == "BONE" else struct.matrix_world
        columns[name] = [column[:] for column in matrix.col]
        basis[name] = [column[:] for column in struct.matrix_basis.col]
        channels[name] = [value for path in CHANNELS for value in getattr(struct, path)[:]]
        if kind == "MESH":
            vertices[name] = _coordinates(struct.evaluated_get(depsgraph).data)
    return columns, basis, channels, vertices


def _rest_points(bone):
    return bone.head_local[:], bone.tail_local[:], (bone.head_local + bone.matrix_local.col[2].xyz)[:]


def _coordinates(mesh):
    values = np.empty(3 * len(mesh.vertices), dtype=np.float32)
    mesh.vertices.foreach_get("co", values)
    return values.reshape(-1, 3).astype(float)


def _cursor(scene):
    return np.array(scene.cursor.matrix, dtype=float)
