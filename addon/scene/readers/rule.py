"""Finds all readers of an object's axes in the file, and adjusts them or names the one that is in the way."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import cast, get_args

import bpy
import numpy as np
from bpy.types import (
    ID,
    BooleanModifier,
    Constraint,
    FloatProperty,
    Material,
    Mesh,
    Modifier,
    NodesModifier,
    Object,
)

from ...core.report import Cause, Skip
from ..data import bulk
from ..data.items import pose_bones_of, present, resolve
from ..data.rollback import Rollback
from ..evaluate.references import References, objects_named
from ..evaluate.render_state import driven_paths, may_show, node_types
from ..keys.actions import Actions
from ..keys.unkeyed import animated_blocks
from . import drivers, modifiers, shaders
from .change import AXES, Adjustment, Aspect, Change, depends, scaled

_FACING = {"CAMERA": "a camera", "LIGHT": "a light", "LIGHT_PROBE": "a light probe", "SPEAKER": "a speaker"}
# The kinds of data-block whose use of an object is looked into here, is measured, or is only a listing.
_KNOWN_USERS = {
    *("ACTION", "ARMATURE", "BRUSH", "CAMERA", "COLLECTION", "CURVE", "CURVES", "KEY", "LATTICE", "LIGHT"),
    *("MATERIAL", "MESH", "NODETREE", "OBJECT", "PARTICLE", "TEXT", "WORLD"),
}

_READ_OBJECTS = {"GeometryNodeCollectionInfo", "GeometryNodeObjectInfo"}


class AxisReaders:
    """Goes through the file once, for all objects."""

    def __init__(self, references: References) -> None:
        self._references, self._actions = references, Actions("ALL")
        # For each object: the readers outside it that cannot follow a change, and the modifiers that can.
        self._outside: dict[tuple[ID, Aspect], str] = {}
        self._along: dict[Object, list[Modifier]] = defaultdict(list)
        self._read_paths: dict[tuple[ID | None, str], str] = {}
        self._shading: dict[ID, list[shaders.Read]] = {}
        self._bone_shapes: set[Object | None] = set()
        layers = (layer for scene in bpy.data.scenes for layer in scene.view_layers)
        self._overrides = [layer.material_override for layer in layers if layer.material_override]
        for block in animated_blocks():
            self._add_drivers(block)
        for block in (*bpy.data.materials, *bpy.data.worlds, *bpy.data.lights):
            if block.users > block.use_fake_user:
                self._add_shader(block)
        for camera in bpy.data.cameras:
            focus = present(camera.dof)
            if focus.use_dof and focus.focus_object and not focus.focus_subtarget:
                self._add(focus.focus_object, ["origin"], f"the focus of the camera '{camera.name}'")
        for obj in bpy.data.objects:
            if obj.users:
                self._add_object(obj)

    def kind_that_faces(self, obj: Object) -> str | None:
        """The kind of object, such as "a camera", if its axes are what it shows."""
        if obj.field and obj.field.type != "NONE":
            return "a force field"
        if obj.type == "EMPTY" and (obj.data or obj.rigid_body_constraint):
            return "an image" if obj.data else "a rigid body constraint"
        return "the custom shape of a bone" if obj in self._bone_shapes else _FACING.get(obj.type)

    def adjustments(self, obj: Object, change: Change) -> list[Adjustment]:
        """The settings that must change with the object. Raises `Skip` if a reader cannot follow."""
        for reader, aspects in self._unadjustable(obj, change):
            for aspect in change.aspects:
                if aspect in aspects:
                    raise Skip(depends(reader, aspect))
        if not set(change.aspects) & set(AXES):
            return []
        found = [it for read in self._own_displacements(obj) for it in self._checked(_deepened(read, change))]
        along = [it for it in self._along.get(obj, ()) if it.id_data == obj or not change.keeps_axes]
        for adjust, chosen in ((modifiers.adjust_lengths, obj.modifiers), (modifiers.adjust_axes, along)):
            for modifier in chosen:
                # A modifier that is switched off is adjusted if it can be, but is never in the way.
                with suppress(*(() if may_show(modifier) else (Skip,))):
                    found += self._checked(adjust(modifier, change))
        return found

    def _add(self, obj: ID, aspects: Iterable[Aspect], reader: str) -> None:
        for aspect in aspects:
            self._outside.setdefault((obj, aspect), reader)

    def _add_drivers(self, block: ID) -> None:
        reader = f"a driver of '{block.name}'"
        for curve in getattr(block, "animation_data").drivers:  # noqa: B009
            for variable in present(curve.driver).variables:
                for target in (it for it in variable.targets if it.id):
                    self._add(present(target.id), drivers.read_by_variable(variable, target), reader)
                    if variable.type == "SINGLE_PROP":
                        self._read_paths[target.id, target.data_path.rstrip("0123456789[]")] = reader
            for obj in drivers.read_by_expression(present(curve.driver), block):
                self._add(obj, get_args(Aspect), reader)
            # No key tells when a driver switches a constraint on, so it might not be measured then.
            if curve.data_path.endswith(("].influence", "].enabled", "].mute")):
                with suppress(ValueError):
                    self._add_constraint(resolve(block, curve.data_path.rpartition(".")[0]))

    def _add_constraint(self, constraint: object) -> None:
        if isinstance(constraint, Constraint):
            reader = f"the driven constraint '{constraint.name}' of '{constraint.id_data.name}'"
            for target, aspects in drivers.read_by_constraint(constraint):
                self._add(target, aspects, reader)

    def _add_shader(self, block: ID) -> None:
        for read in self._reads(block):
            if read.of:
                self._add(read.of, read.aspects, _describe_node(read, block))

    def _reads(self, block: ID) -> list[shaders.Read]:
        if block not in self._shading:
            # From Blender 5.0 on, nodes are always used.
            uses_nodes = bpy.app.version >= (5, 0) or getattr(block, "use_nodes", False)
            tree = getattr(block, "node_tree", None)
            self._shading[block] = list(shaders.reads(tree)) if tree and uses_nodes else []
        return self._shading[block]

    def _add_object(self, obj: Object) -> None:
        self._bone_shapes.update(bone.custom_shape for bone in pose_bones_of(obj))
        for modifier in obj.modifiers:
            self._along[modifiers.frame_of(modifier)].append(modifier)
            if not may_show(modifier):
                continue
            read = list(modifiers.objects_read(modifier))
            if isinstance(modifier, NodesModifier) and (aspects := modifiers.unmeasured_reads(modifier)):
                read += [(it, aspects) for it in self._references.nearest_objects(obj) if it != obj.parent]
            for other, aspects in read:
                self._add(other, aspects, modifiers.describe(modifier))
        for system in obj.particle_systems:
            for slot in filter(None, present(system.settings).texture_slots):
                if slot.texture_coords == "OBJECT" and slot.object:
                    self._add(slot.object, AXES, f"a texture of the particles of '{obj.name}'")
        if obj.type in ("GPENCIL", "GREASEPENCIL"):
            for effect in (*obj.shader_effects, *getattr(obj, "grease_pencil_modifiers", ())):
                for other in objects_named(effect) if "LINEART" not in effect.type else ():
                    self._add(other, AXES, f"'{effect.name}' of '{obj.name}'")

    def _unadjustable(self, obj: Object, change: Change) -> Iterator[tuple[str, Sequence[Aspect]]]:
        """The readers that are neither adjusted nor measured, as a report names them, and what they read."""
        if not change.aspects:
            return
        for modifier in obj.modifiers:
            if may_show(modifier):
                yield modifiers.describe(modifier), modifiers.unmeasured_reads(modifier)
        adjusted = self._own_displacements(obj)
        for material in self._materials(obj):
            for read in self._reads(material):
                if read.of in (None, obj) and read not in adjusted and _shows(material, obj):
                    aspects = AXES if read.is_generated and not _has_texture_space(obj) else read.aspects
                    yield _describe_node(read, material), aspects
        if obj.rigid_body:
            yield "the collision shape of its rigid body", _read_by_rigid_body(obj, change)
        if change.keeps_axes:
            return
        if kind := self.kind_that_faces(obj):
            yield f"its use as {kind}", AXES
        for aspect in change.aspects:
            if reader := self._outside.get((obj, aspect)):
                yield reader, [aspect]
        for user in self._references.users(obj):
            if user.id_type not in _KNOWN_USERS:
                yield f"the {type(user).__name__} data '{user.name}'", AXES

    def _materials(self, obj: Object) -> list[Material]:
        if not hasattr(obj.data, "materials"):
            return []
        found: list[Material | None] = [*self._overrides]
        sources = [obj]
        for source in sources:  # Its modifiers may bring in the faces of others, and those do so in turn.
            found += [slot.material for slot in source.material_slots]
            if any(isinstance(modifier, NodesModifier) for modifier in source.modifiers):
                found += self._references.nearest(source, Material)
            joined = (it for modifier in source.modifiers for it in self._joined_by(modifier))
            sources += [it for it in dict.fromkeys(joined) if it not in sources]
        return [it for it in dict.fromkeys(found) if it]

    def _joined_by(self, modifier: Modifier) -> list[Object]:
        """The objects whose faces, with their materials, a modifier may add to its own object."""
        if isinstance(modifier, BooleanModifier) and modifier.material_mode == "TRANSFER":
            return [
                *objects_named(modifier),
                *(modifier.collection.all_objects if modifier.collection else ()),
            ]
        if not _READ_OBJECTS.isdisjoint(node_types(modifier)):
            return self._references.nearest_objects(modifier.id_data)
        return [it for name in ("start_cap", "end_cap") if (it := getattr(modifier, name, None))]

    def _own_displacements(self, obj: Object) -> list[shaders.Read]:
        """The Displacement nodes whose scale can be adjusted, since they serve this object alone."""
        return [
            read
            for material in (slot.material for slot in obj.material_slots)
            if material and present(obj.data).users == 1 and self._serves_one(material, obj)
            for read in self._reads(material)
            if read.node.bl_idname == "ShaderNodeDisplacement"
            and read.node.id_data == material.node_tree
            and not read.node.inputs["Scale"].is_linked
            and not read.node.id_data.animation_data
        ]

    def _serves_one(self, material: Material, obj: Object) -> bool:
        is_local = not (material.library or material.override_library)
        return (
            is_local
            and material not in self._overrides
            and self._references.users(material) <= {obj, obj.data}
        )

    def _checked(self, adjustments: Iterable[Adjustment]) -> list[Adjustment]:
        """Those that change something. Raises `Skip` if one of them cannot be made."""
        found = []
        for adjustment in adjustments:
            old = getattr(adjustment.holder, adjustment.name)
            is_same = adjustment.value == (old if isinstance(old, str | float | bool) else old[:])
            # A length of zero may have keys that are not zero.
            if is_same and adjustment.factor in (None, 1):
                continue
            if problem := self._problem(adjustment):
                raise Skip(_not_adjusted(adjustment, problem))
            found.append(adjustment)
        return found

    def _problem(self, adjustment: Adjustment) -> str | None:
        holder, name, value, factor = adjustment
        owner, path = holder.id_data, holder.path_from_id(name)
        about = cast(FloatProperty, holder.bl_rna.properties[name])
        if owner.library or holder.is_property_readonly(name):
            return "it comes from a library"
        if path in driven_paths(owner):
            return "a driver sets it"
        if reader := self._read_paths.get((owner, path)):
            return f"{reader} reads it"
        if isinstance(value, float) and not about.hard_min <= value <= about.hard_max:
            return "the new value is out of its range"
        if factor is None and isinstance(owner, Object):
            keyed = (keyed_path for slot in self._actions.slots_of(owner) for keyed_path, _ in slot.curves)
            return "it has keys" if path in keyed else None
        return None


def adjust(adjustments: Iterable[Adjustment], rollback: Rollback) -> None:
    for holder, name, value, _ in adjustments:
        rollback.set(holder, name, value)


def _not_adjusted(adjustment: Adjustment, problem: str) -> Cause:
    holder = adjustment.holder
    setting = holder.bl_rna.properties[adjustment.name].name
    where = modifiers.describe(holder) if isinstance(holder, Modifier) else "a node of its material"
    fact = f"the setting {setting} of {where} would have to change, but {problem}"
    return Cause("has-dependants", fact, "change that first, or leave this object out")


def _describe_node(read: shaders.Read, block: ID) -> str:
    return f"the node '{read.node.name}' of the {block.id_type.lower()} '{block.name}'"


def _deepened(displacement: shaders.Read, change: Change) -> list[Adjustment]:
    return [scaled(displacement.node.inputs["Scale"], "default_value", change.size)]


def _shows(material: Material, obj: Object) -> bool:
    """False if it is known that no face has the material."""
    slots = [index for index, slot in enumerate(obj.material_slots) if slot.material == material]
    if not (slots and isinstance(obj.data, Mesh)) or obj.modifiers:
        return True
    used = bulk.get(obj.data.polygons, "material_index", np.int32)
    return bool(np.isin(np.minimum(used, len(obj.material_slots) - 1), slots).any())


def _has_texture_space(obj: Object) -> bool:
    """Whether Generated coordinates go by bounds that grow with the data."""
    makes_geometry = any(isinstance(modifier, NodesModifier) for modifier in obj.modifiers)
    return hasattr(obj.data, "texspace_size") and not (
        getattr(obj.data, "texco_mesh", None) or makes_geometry
    )


def _read_by_rigid_body(obj: Object, change: Change) -> Sequence[Aspect]:
    """The origin is the centre of mass. Most shapes are fitted around it to the bounding box, along Z."""
    body = present(obj.rigid_body)
    if body.collision_shape in ("CONVEX_HULL", "MESH"):
        return ("origin",) if body.type == "ACTIVE" else ()
    keeps_box = all(change.new_axis(axis) for axis in range(3))
    keeps_shape = keeps_box and (body.collision_shape == "BOX" or change.new_axis(2) == (2, 1))
    return ("origin",) if keeps_shape or body.collision_shape == "SPHERE" else ("rotation", "origin")
