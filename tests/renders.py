"""Small Cycles renders, an oracle that shares nothing with the product. One picture holds many objects."""

import math
import tempfile
from pathlib import Path

import bpy
import numpy as np
from mathutils import Euler, Vector
from stage import add

VIEW = Euler((1.1, 0.2, 0.6))
CELL_PIXELS, CELL_UNITS = 24, 8.0


def render(width, pixels):
    """What an orthographic camera sees of a square around the world's origin, as rows of RGBA."""
    scene = bpy.context.scene
    scene.render.engine, scene.render.film_transparent = "CYCLES", True
    scene.render.resolution_x = scene.render.resolution_y = pixels
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.filter_width = 1, False, 0.01
    scene.cycles.max_bounces, scene.view_settings.view_transform = 0, "Standard"
    lens, lamp = bpy.data.cameras.new("Eye"), bpy.data.lights.new("Sun", "SUN")
    lens.type, lens.ortho_scale, lens.clip_end, lamp.energy, lamp.angle = "ORTHO", width, 400, 3, 0
    scene.camera = add(
        "Eye", lens, False, rotation_euler=VIEW, location=VIEW.to_matrix() @ Vector((0, 0, 200))
    )
    sun = add("Sun", lamp, False, rotation_euler=(0.8, 0.4, 0.9))
    with tempfile.TemporaryDirectory() as folder:
        scene.render.filepath = str(Path(folder) / "picture.png")
        bpy.ops.render.render(write_still=True)
        image = bpy.data.images.load(scene.render.filepath)
        picture = np.empty((pixels, pixels, 4), np.float32)
        image.pixels.foreach_get(picture.ravel())
    bpy.data.batch_remove([scene.camera, sun, lens, lamp, image])
    return picture


def changed_share(before, after):
    """How many of the pixels that show something have changed."""
    changed = np.abs(before - after).max(axis=-1) > 0.08
    return changed.sum() / max(((before[..., 3] + after[..., 3]) > 0).sum(), 1)


class Sheet:
    """A grid with a cell for each group of objects."""

    def __init__(self, groups):
        self.groups, self._side = groups, math.ceil(math.sqrt(len(groups)))
        for index, objects in enumerate(groups.values()):
            row, column = ((it - (self._side - 1) / 2) * CELL_UNITS for it in divmod(index, self._side))
            for obj in (it for it in objects if not it.parent):
                obj.location += VIEW.to_matrix() @ Vector((column, row, 0))

    def cells(self):
        picture = render(self._side * CELL_UNITS, self._side * CELL_PIXELS)
        tiles = [tile for strip in np.vsplit(picture, self._side) for tile in np.hsplit(strip, self._side)]
        return dict(zip(self.groups, tiles, strict=False))


def differing(before, after):
    return {name for name in before if changed_share(before[name], after[name]) > 0.04}


def node(tree, kind, *inputs, **settings):
    """`inputs` are pairs of a socket's name and a value, or an output to plug in."""
    made = tree.nodes.new(kind)
    for name, value in settings.items():
        setattr(made, name, value)
    for name, value in inputs:
        if isinstance(value, bpy.types.NodeSocket):
            tree.links.new(value, made.inputs[name])
        else:
            made.inputs[name].default_value = value
    return made


def shader_tree(block):
    if bpy.app.version < (5, 0):
        block.use_nodes = True
    return block.node_tree


def paint(obj, build):
    """Give the object a material that shows the output which `build` makes in a tree."""
    material = bpy.data.materials.new(obj.name)
    obj.data.materials.append(material)
    tree = shader_tree(material)
    output = build(tree)
    if output.type != "SHADER":
        output = node(tree, "ShaderNodeEmission", (0, output)).outputs[0]
    tree.links.new(output, tree.nodes["Material Output"].inputs[0])
    return material


def geometry_nodes(obj, build):
    """`build` takes a tree and its incoming geometry, and gives the last node."""
    tree = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    for way in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=way, socket_type="NodeSocketGeometry")
    node(tree, "NodeGroupOutput", (0, build(tree, node(tree, "NodeGroupInput").outputs[0]).outputs[0]))
    modifier = obj.modifiers.new("Nodes", "NODES")
    modifier.node_group = tree
    return modifier
