"""Copies of objects that refer to each other as their originals do."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import cast

import bpy
from bpy.types import ID, AnimData, Collection, NodesModifier, Object, Scene, ViewLayer, bpy_struct

from .items import pose_bones_of, present
from .rollback import Rollback

# Blender resets these when a parent or a hook gets another object.
_INVERSES = ("matrix_parent_inverse", "matrix_inverse")


def with_descendants(objects: Sequence[Object], scene: Scene) -> list[Object]:
    children: dict[Object | None, list[Object]] = defaultdict(list)
    for obj in scene.objects:
        children[obj.parent].append(obj)
    found = list(objects)
    for obj in found:
        found += children.pop(obj, ())
    return list(dict.fromkeys(found))


def duplicate(
    originals: Sequence[Object], times: int, linked: bool, view_layer: ViewLayer, rollback: Rollback
) -> list[Object]:
    """One set of copies after another, unselected, and hidden where the originals are."""
    created: list[ID] = []
    rollback.on_undo(lambda: bpy.data.batch_remove(created))
    homes = [_collections(obj, view_layer.id_data) for obj in originals]
    own_data = dict.fromkeys(obj.data for obj in originals if obj.data and not linked)
    blocks: list[ID] = [*originals, *own_data]
    copies: list[Object] = []
    for _ in range(times):
        counterparts: dict[ID, ID] = {}
        for block in blocks:
            counterparts[block] = block.copy()
            created.append(counterparts[block])
        for block in counterparts.values():
            _redirect(block, counterparts)
        for obj, collections in zip(originals, homes, strict=True):
            copy = cast(Object, counterparts[obj])
            copies.append(copy)
            # Blender itself puts the copy of a rigid body into the simulation's collections.
            joined = copy.users_collection if copy.rigid_body or copy.rigid_body_constraint else ()
            for collection in collections:
                if collection not in joined:
                    collection.objects.link(copy)
    view_layer.update()
    in_layer = set(view_layer.objects)
    for obj, copy in zip(list(originals) * times, copies, strict=True):
        if copy in in_layer:
            copy.select_set(False, view_layer=view_layer)
            if obj in in_layer and obj.hide_get(view_layer=view_layer):
                copy.hide_set(True, view_layer=view_layer)
    return copies


def _collections(obj: Object, scene: Scene) -> list[Collection]:
    """The object's editable collections in the scene, or else the scene's root collection."""
    root = present(scene.collection)
    in_scene = {root, *root.children_recursive}
    editable = (it for it in obj.users_collection if not (it.library or it.override_library))
    return [it for it in editable if it in in_scene] or [root]


def _redirect(block: ID, counterparts: Mapping[ID, ID]) -> None:
    for holder in _holders(block):
        for name in _pointers(holder):
            new = counterparts.get(getattr(holder, name))
            if new and not holder.is_property_readonly(name):
                inverses = {it: getattr(holder, it).copy() for it in _INVERSES if hasattr(holder, it)}
                for attribute, value in {name: new, **inverses}.items():
                    setattr(holder, attribute, value)
        if isinstance(holder, ID | NodesModifier):
            _redirect_custom_properties(holder, counterparts)


def _redirect_custom_properties(holder: ID | NodesModifier, counterparts: Mapping[ID, ID]) -> None:
    """In older Blenders, the inputs of Geometry Nodes are such properties too."""
    if hasattr(holder, "properties"):
        return
    for name, value in list(cast(Mapping[str, object], holder).items()):
        if isinstance(value, ID) and value in counterparts:
            holder[name] = counterparts[value]


def _holders(block: ID) -> Iterator[bpy_struct]:
    """The parts of a data-block that may point to an object."""
    yield block
    for animated in (block, getattr(block, "shape_keys", None)):
        data: AnimData | None = getattr(animated, "animation_data", None)
        for curve in data.drivers if data else ():
            yield from (it for variable in present(curve.driver).variables for it in variable.targets)
    for name in ("dof", "rigid_body_constraint", "field"):
        if part := getattr(block, name, None):
            yield part
    if not isinstance(block, Object):
        return
    bones = pose_bones_of(block)
    yield from (*bones, *block.particle_systems)
    bone_constraints = [constraint for bone in bones for constraint in bone.constraints]
    for part in (*block.modifiers, *block.constraints, *bone_constraints):
        yield from (part, *getattr(part, "targets", ()), *getattr(part, "projectors", ()))
        if inputs := getattr(getattr(part, "properties", None), "inputs", None):
            sockets = (it for it in inputs.bl_rna.properties if it.type == "POINTER")
            yield from (getattr(inputs, it.identifier) for it in sockets if it.identifier != "rna_type")


def _pointers(holder: bpy_struct) -> list[str]:
    return [it.identifier for it in holder.bl_rna.properties if it.type == "POINTER" and not it.is_readonly]
