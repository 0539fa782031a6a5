"""Gives a random scene what shows only in a render: more modifiers, materials and instancers."""

import math

import bpy
from renders import geometry_nodes, node, paint

from .items import uniform

MODIFIERS = {
    "ARRAY": lambda rng: {
        "relative_offset_displace": uniform(rng, 1),
        "use_constant_offset": rng.random() < 0.5,
    },
    "BEVEL": lambda rng: {"width": 0.2, "segments": rng.randint(1, 2)},
    "CAST": lambda rng: {
        "cast_type": rng.choice(["SPHERE", "CYLINDER", "CUBOID"]),
        "use_y": rng.random() < 0.5,
    },
    "DISPLACE": lambda rng: {
        "direction": rng.choice(["X", "Z", "NORMAL"]),
        "space": rng.choice(["LOCAL", "GLOBAL"]),
    },
    "MIRROR": lambda rng: {"use_axis": [rng.random() < 0.5 for _ in range(3)]},
    "SCREW": lambda rng: {
        "axis": rng.choice("XYZ"),
        "angle": 2,
        "screw_offset": 1,
        "steps": 3,
        "render_steps": 3,
    },
    "SIMPLE_DEFORM": lambda rng: {
        "deform_method": rng.choice(["TWIST", "BEND", "TAPER"]),
        "deform_axis": rng.choice("XYZ"),
    },
    "SOLIDIFY": lambda rng: {"thickness": 0.4, "offset": 1},
    "SUBSURF": lambda rng: {"levels": 0, "render_levels": 1},
    "WAVE": lambda rng: {"width": 1},
    "WIREFRAME": lambda rng: {"thickness": 0.3},
}
SHADERS = [
    *(("ShaderNodeTexCoord", output) for output in ("Generated", "Normal", "Object", "Camera")),
    *(("ShaderNodeNewGeometry", output) for output in ("Normal", "Normal", "Position", "True Normal")),
    ("ShaderNodeTexGradient", 0),
    ("ShaderNodeObjectInfo", "Location"),
]


def dress(objects, rng):
    """Like the scene's own links, these refer only to earlier objects."""
    data = bpy.data
    data.batch_remove([*data.materials, *data.node_groups, *data.collections])
    for index, obj in enumerate(objects):
        if not obj.animation_data and rng.random() < 0.5:
            obj.rotation_mode, obj.rotation_euler = "XYZ", [rng.randrange(4) * math.pi / 2 for _ in range(3)]
        meshes = [other for other in objects[:index] if other.type == "MESH"]
        if obj.type == "MESH":
            _dress_mesh(obj, objects[:index], meshes, rng)
        elif obj.type == "EMPTY" and meshes and rng.random() < 0.4:
            obj.instance_type, obj.instance_collection = "COLLECTION", data.collections.new("Shown")
            obj.instance_collection.objects.link(rng.choice(meshes))


def _dress_mesh(obj, earlier, meshes, rng):
    if rng.random() < 0.3:
        obj.data.shade_smooth()
    for _ in range(rng.choice([0, 1, 1, 2])):
        kind = rng.choice([it for it in MODIFIERS if it not in obj.modifiers])
        modifier = obj.modifiers.new(kind, kind)
        for name, value in {**MODIFIERS[kind](rng), "show_viewport": rng.random() < 0.8}.items():
            setattr(modifier, name, value)
    if meshes and rng.random() < 0.2:
        source, space = rng.choice(meshes), rng.choice(["ORIGINAL", "RELATIVE"])

        def scatter(tree, points):
            info = node(tree, "GeometryNodeObjectInfo", (0, source), transform_space=space)
            return node(
                tree, "GeometryNodeInstanceOnPoints", (0, points), ("Instance", info.outputs["Geometry"])
            )

        geometry_nodes(obj, scatter)
    if not obj.data.materials and rng.random() < 0.5:
        kind, output = rng.choice(SHADERS)
        settings = {"object": rng.choice([None, *earlier])} if output == "Object" else {}
        paint(obj, lambda tree: node(tree, kind, **settings).outputs[output])
