"""Meshes whose features are known, and ways to select and measure those."""

import bmesh
import bpy
import numpy as np
from stage import add, world

TILT = {"location": (3, -1, 2), "rotation_euler": (0.3, -0.7, 1.1)}
L_SHAPE = [(0, 0), (3, 0), (3, 0.5), (0.5, 0.5), (0.5, 2), (0, 2)]


def circle(radius=1.0, count=16):
    return [(radius * np.cos(a), radius * np.sin(a)) for a in np.arange(count) * 2 * np.pi / count]


def prism(name, outline, height=1.0, **properties):
    """Face 0 is the bottom, face 1 the top, and face 2 + i stands on the outline's edge i."""
    n, data = len(outline), bpy.data.meshes.new(name)
    walls = [(i, (i + 1) % n, n + (i + 1) % n, n + i) for i in range(n)]
    corners = [(x, y, z) for z in (0, height) for x, y in outline]
    data.from_pydata(corners, [], [tuple(range(n))[::-1], tuple(range(n, 2 * n)), *walls])
    return add(name, data, **properties)


def box(name, size=(2, 1, 0.5), **properties):
    x, y, z = size
    return prism(name, [(0, 0), (x, 0), (x, y), (0, y)], z, **properties)


def washer(name, **properties):
    """Vertices 0 to 15 are the hole's lower rim, 16 to 31 its upper one, and faces 0 to 15 its wall."""
    rings = [(0.3, 0), (0.3, 0.2), (1, 0.2), (1, 0)]
    corners = [(x, y, z) for radius, z in rings for x, y in circle(radius)]
    steps = ((0, 0), (1, 0), (1, 1), (0, 1))
    faces = [[(r + up) % 4 * 16 + (i + on) % 16 for up, on in steps] for r in range(4) for i in range(16)]
    data = bpy.data.meshes.new(name)
    data.from_pydata(corners, [], faces)
    return add(name, data, **properties)


def select(obj, faces=(), vertices=(), in_order=False):
    mesh = bmesh.new()
    mesh.from_mesh(obj.data)
    mesh.select_history.clear()
    for element in (*mesh.faces, *mesh.edges, *mesh.verts):
        element.select = False
    all_faces, all_vertices = list(mesh.faces), list(mesh.verts)
    for index in faces:
        all_faces[index].select = True
    for index in vertices:
        all_vertices[index].select = True
        if in_order:
            mesh.select_history.add(all_vertices[index])
    if vertices:
        mesh.select_flush(True)
    mesh.to_mesh(obj.data)
    mesh.free()


def points(obj, indices=None):
    local = np.array([vertex.co for vertex in obj.data.vertices], dtype=float)
    matrix = world(obj)
    return (local if indices is None else local[list(indices)]) @ matrix[:3, :3].T + matrix[:3, 3]


def normal(obj, face):
    """Blender's own normal, by the inverse transpose."""
    direction = np.linalg.inv(world(obj)[:3, :3]).T @ obj.data.polygons[face].normal
    return direction / np.linalg.norm(direction)


def centre(obj, face):
    """Of area, from Blender's own triangles."""
    obj.data.calc_loop_triangles()
    triangles = [it for it in obj.data.loop_triangles if it.polygon_index == face]
    centres = [points(obj, it.vertices).mean(axis=0) for it in triangles]
    return np.average(centres, axis=0, weights=[it.area for it in triangles])
