"""Finds the drivers, textures and physics that depend on an object's axes or scale.

They move no geometry, so comparing the scene before and after would not show that they have changed.
"""

import re
from collections.abc import Iterator
from typing import Literal, TypeAlias

import bpy
from bpy.types import ID, DriverTarget, DriverVariable, Node, NodeTree, Object, ShaderNodeTexCoord

from ...scene.data.items import pose_bones_of, present
from ...scene.keys.unkeyed import animated_blocks

# What baking may change: an object's axes, its size, its location values, or its bones' location values.
Aspect: TypeAlias = Literal["rotation", "scale", "location", "bones"]

_FACING = {"CAMERA": "a camera", "LIGHT": "a light", "LIGHT_PROBE": "a light probe", "SPEAKER": "a speaker"}
_PATHS: dict[Aspect, re.Pattern[str]] = {
    "rotation": re.compile(r"(delta_)?rotation_(?!mode)|matrix_|dimensions"),
    "scale": re.compile(r"(delta_)?scale|matrix_|dimensions"),
    "location": re.compile(r"(delta_)?location|matrix_(basis|local)"),
    "bones": re.compile(r"pose\.bones\[.*\]\.(location|head|tail|length|matrix)"),
}
_ROUND_OR_FITTED = ("SPHERE", "CONVEX_HULL", "MESH")
# With nothing plugged in, these read Generated coordinates.
_PROCEDURAL = re.compile(r"TEX_(BRICK|CHECKER|GABOR|GRADIENT|MAGIC|NOISE|VORONOI|WAVE)")


class AxisUsers:
    """Collects the users for all objects in one pass through the file."""

    def __init__(self) -> None:
        self._users: dict[tuple[ID, Aspect], str] = {}
        self._mappings: dict[NodeTree, set[str]] = {}
        self._bone_shapes = {bone.custom_shape for obj in bpy.data.objects for bone in pose_bones_of(obj)}
        for block in animated_blocks():
            for curve in getattr(block, "animation_data").drivers:  # noqa: B009
                for variable in present(curve.driver).variables:
                    for target in variable.targets:
                        for aspect in _read_by(variable, target):
                            self._users[present(target.id), aspect] = f"a driver of '{block.name}'"
        for material in bpy.data.materials:
            if material.users and material.node_tree:
                self._add_textures(material.node_tree, material.name)

    def _add_textures(self, tree: NodeTree, material: str) -> set[str]:
        """Returns which coordinates of its own object the tree maps a texture by."""
        if tree not in self._mappings:
            found = self._mappings[tree] = set()
            for node in tree.nodes:
                group = getattr(node, "node_tree", None)
                if group:
                    found |= self._add_textures(group, material)
                for coordinates in _coordinates(node):
                    other = getattr(node, "object", None)
                    if coordinates == "Object" and other:
                        user = f"a texture of the material '{material}'"
                        self._users[other, "rotation"] = self._users[other, "scale"] = user
                    else:
                        found.add(coordinates)
        return self._mappings[tree]

    def kind_that_faces(self, obj: Object) -> str | None:
        """The kind of object, such as "a camera", if it has no data that could take its rotation."""
        if obj.is_instancer:
            return "an instancer"
        if obj.field and obj.field.type != "NONE":
            return "a force field"
        if obj.type == "EMPTY" and (obj.data or obj.rigid_body_constraint):
            return "an image" if obj.data else "a rigid body constraint"
        return "the custom shape of a bone" if obj in self._bone_shapes else _FACING.get(obj.type)

    def user_of(self, obj: Object, aspect: Aspect) -> str | None:
        """Something that depends on this aspect of the object, in the words of a report."""
        if aspect == "rotation" and obj.rigid_body and obj.rigid_body.collision_shape not in _ROUND_OR_FITTED:
            return "the collision shape of its rigid body"
        # Generated coordinates go by the bounds, which a uniform scale keeps.
        changed = {"rotation": {"Object", "Generated"}, "scale": {"Object"}}.get(aspect, set())
        for material in (slot.material for slot in obj.material_slots):
            if material and material.node_tree and changed & self._mappings.get(material.node_tree, set()):
                return f"a texture of the material '{material.name}'"
        return self._users.get((obj, aspect))


def _read_by(variable: DriverVariable, target: DriverTarget) -> Iterator[Aspect]:
    if not isinstance(target.id, Object):
        return
    is_bone, is_local = bool(target.id.pose and target.bone_target), target.transform_space != "WORLD_SPACE"
    if variable.type == "SINGLE_PROP":
        yield from (aspect for aspect, path in _PATHS.items() if path.match(target.data_path))
    elif variable.type == "ROTATION_DIFF":
        if not is_bone:
            yield "rotation"
    elif variable.type == "LOC_DIFF" or target.transform_type.startswith("LOC"):
        if is_local:
            yield "bones" if is_bone else "location"
    elif target.transform_type.startswith("SCALE"):
        if not (is_bone and is_local):
            yield "scale"
    elif not is_bone:
        yield "rotation"


def _coordinates(node: Node) -> list[str]:
    """The kinds of object-space texture coordinates that the node passes on."""
    used = [output.name for output in node.outputs if output.is_linked]
    if isinstance(node, ShaderNodeTexCoord):
        return [name for name in used if name in ("Object", "Generated")]
    is_unmapped = _PROCEDURAL.fullmatch(node.type) and used and not node.inputs[0].is_linked
    return ["Generated"] if is_unmapped else []
