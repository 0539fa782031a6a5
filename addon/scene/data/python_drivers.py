"""Drivers that need Python, which Blender does not run in a file that is not trusted. They give 0."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import bpy
from bpy.types import ID, Camera, Collection, Curve, FCurve, GeometryNodeTree, Key, Light, Object, PoseBone

from ...core.errors import ExactRotateError
from ...core.report import listed
from .hierarchy import DependencyReader, target_of
from .items import Item, active_constraints, bone_or_object, owner_of, pose_bones_of, present, users_of

_TRANSFORM = r"(delta_)?(location|rotation|scale)|constraints\[|ik_"
_SHAPE = r"modifiers\[|particle_systems\[|instance_|hide_viewport"
_LENS = r"lens|sensor_|shift_|ortho_scale"
_EVERYTHING = ""
_READ_GEOMETRY = ("CLAMP_TO", "FOLLOW_PATH", "GEOMETRY_ATTRIBUTE", "SHRINKWRAP", "SPLINE_IK")


class _Properties(NamedTuple):
    block: ID
    pattern: str  # for the start of their data paths


class _Shape(NamedTuple):
    """The evaluated data of an object or, for any other data-block, what it adds to that."""

    block: ID


_Value = Item | _Properties | _Shape


def require_independent(items: Iterable[Item], with_data: bool = False, with_looks: bool = False) -> None:
    """Refuse if the transforms of the items depend on such a driver.

    `with_data` adds their geometry, pose and lens, and `with_looks` their materials and light too.
    """
    idle = _idle_drivers()
    if not idle:
        return
    values: list[_Value] = list(items)
    if with_data:
        values += [_Shape(item) for item in values if isinstance(item, Object)]
    needed = idle & _Tracer(with_looks).drivers_behind(values)
    if needed:
        names = sorted({f"{curve.id_data.name}: {curve.data_path}" for curve in needed})
        raise ExactRotateError(
            f"the result depends on a Python driver, and a file's Python is never run ({listed(names, 3)}). "
            "Bake the driver to keys, or work in Blender's window with the file trusted"
        )


def _idle_drivers() -> set[FCurve]:
    present(bpy.context.view_layer).update()
    blocks = list(users_of())
    # The node tree of a material or a light is no data-block of its own.
    blocks += [tree for tree in (getattr(block, "node_tree", None) for block in blocks) if tree]
    return {curve for block in blocks for curve in _drivers(block) if _is_idle(curve)}


def _is_idle(curve: FCurve) -> bool:
    """Whether Blender does not run the driver. It runs harmless expressions, and marks others invalid."""
    driver, owner = present(curve.driver), curve.id_data
    if driver.type != "SCRIPTED" or driver.is_simple_expression or not driver.expression:
        return False
    is_unevaluated = isinstance(owner, Object) and not owner.visible_get()
    return not driver.is_valid or is_unevaluated


def _drivers(block: ID) -> list[FCurve]:
    data = getattr(block, "animation_data", None)
    return [curve for curve in data.drivers if not curve.mute] if data else []


class _Tracer:
    """Finds the drivers that some values depend on, however indirectly."""

    def __init__(self, with_looks: bool) -> None:
        self._with_looks, self._dependencies, self._used = with_looks, DependencyReader(), blocks_used_by()

    def drivers_behind(self, values: list[_Value]) -> set[FCurve]:
        found: set[FCurve] = set()
        seen, waiting = set(), list(values)
        while waiting:
            value = waiting.pop()
            if (type(value), value) in seen:
                continue
            seen.add((type(value), value))
            if isinstance(value, _Properties):
                curves = [it for it in _drivers(value.block) if re.match(value.pattern, it.data_path)]
                found.update(curves)
                for curve in curves:
                    waiting += _inputs_of_driver(curve)
            elif isinstance(value, _Shape):
                waiting += self._inputs_of_shape(value.block)
            else:
                waiting += self._inputs_of_transform(value)
        return found

    def _inputs_of_transform(self, item: Item) -> Iterator[_Value]:
        prefix = re.escape(f"{item.path_from_id()}.") if isinstance(item, PoseBone) else ""
        yield _Properties(owner_of(item), f"{prefix}({_TRANSFORM})")
        dependencies = self._dependencies.read(item)
        yield from filter(None, (dependencies.parent, *dependencies.targets))
        for constraint in active_constraints(item):
            target = target_of(constraint)
            has_vertex_group = getattr(constraint, "subtarget", "")
            if isinstance(target, Object) and (constraint.type in _READ_GEOMETRY or has_vertex_group):
                yield _Shape(target)
        if isinstance(item, Object) and item.parent:
            is_on_path = isinstance(item.parent.data, Curve) and item.parent.data.use_path
            if is_on_path or item.parent_type.startswith("VERTEX"):
                yield _Shape(item.parent)

    def _inputs_of_shape(self, block: ID) -> Iterator[_Value]:
        if isinstance(block, Object):
            yield block
            yield from pose_bones_of(block)
            yield _Properties(block, _SHAPE)
            yield from (_Shape(it) for it in self._used[block] if self._adds_to(block, it))
        elif isinstance(block, Camera):
            yield _Properties(block, _LENS)
        elif self._with_looks or not isinstance(block, Light):
            yield _Properties(block, _EVERYTHING)
            yield from (_Shape(it) for it in self._used[block] if self._adds_to(block, it))
            if tree := getattr(block, "node_tree", None):
                yield _Properties(tree, _EVERYTHING)

    def _adds_to(self, user: ID, block: ID) -> bool:
        if isinstance(user, Object) and isinstance(block, Object):
            # A parent, or a constraint's target, gives only its transform. Modifiers use more.
            return any(_refers_to(modifier, block) for modifier in user.modifiers)
        is_look = isinstance(block, bpy.types.Material | bpy.types.ShaderNodeTree)
        is_geometry = isinstance(block, Object | Collection | Key | GeometryNodeTree)
        return is_geometry or block == getattr(user, "data", None) or (is_look and self._with_looks)


def blocks_used_by() -> dict[ID, list[ID]]:
    """For each data-block, those that it refers to."""
    used = defaultdict(list)
    for block, users in users_of().items():
        for user in users:
            used[user].append(block)
    return used


def _refers_to(modifier: bpy.types.Modifier, obj: Object) -> bool:
    """The inputs of geometry nodes are stored differently in each release, so any object may be one."""
    pointers = (it.identifier for it in modifier.bl_rna.properties if it.type == "POINTER")
    return modifier.type == "NODES" or any(getattr(modifier, name) == obj for name in pointers)


def _inputs_of_driver(curve: FCurve) -> Iterator[_Value]:
    for variable in present(curve.driver).variables:
        for target in variable.targets:
            if variable.type == "SINGLE_PROP" and target.id:
                # Strip the index, since the data path of a driver on that property has none.
                path = re.sub(r"(\[\d+\]|\.[xyzw])$", "", target.data_path)
                yield _Properties(target.id, f"{re.escape(path)}$")
                if isinstance(target.id, Object) and "matrix" in path:
                    yield _Shape(target.id)
            elif isinstance(target.id, Object):
                yield bone_or_object(target.id, target.bone_target)
