"""What drivers read of an object. A driver may set anything, so its result is not measured."""

import re
from collections.abc import Iterator, Sequence

import bpy
from bpy.types import ID, Constraint, Driver, DriverTarget, DriverVariable, Object

from ..evaluate.references import READ_THE_ORIGIN
from .change import AXES, Aspect

_PATHS: dict[Aspect, re.Pattern[str]] = {
    "rotation": re.compile(r"matrix_world|dimensions|bound_box"),
    "scale": re.compile(r"matrix_world|bound_box"),
    "origin": re.compile(r"matrix_world|bound_box"),
    "rotation values": re.compile(r"(delta_)?rotation_(?!mode)|matrix_(basis|local)"),
    "scale values": re.compile(r"(delta_)?scale|matrix_(basis|local)"),
    "location values": re.compile(r"(delta_)?location|matrix_(basis|local)"),
    "bone locations": re.compile(r"pose\.bones\[.*\]\.(location|head|tail|length|matrix)"),
}
_QUOTED = re.compile(r"""(["'])(.*?)\1""")
_TRANSFORM = re.compile(r"\.(delta_)?(location|rotation_|scale|matrix_|dimensions|bound_box)")


def read_by_path(path: str) -> list[Aspect]:
    """For a data path that starts at an object."""
    return [aspect for aspect, pattern in _PATHS.items() if pattern.match(path)]


def read_by_variable(variable: DriverVariable, target: DriverTarget) -> Sequence[Aspect]:
    if not isinstance(target.id, Object):
        return ()
    if variable.type == "SINGLE_PROP":
        return read_by_path(target.data_path)
    is_bone, is_local = bool(target.id.pose and target.bone_target), target.transform_space != "WORLD_SPACE"
    if variable.type == "ROTATION_DIFF":
        return () if is_bone else ("rotation",)
    if variable.type == "LOC_DIFF" or target.transform_type.startswith("LOC"):
        if is_bone:
            return ("bone locations",) if is_local else ()
        return ("location values",) if is_local else ("origin",)
    if target.transform_type.startswith("SCALE"):
        if is_bone:
            return () if is_local else ("scale",)
        return ("scale values",) if is_local else ("scale", "scale values")
    if is_bone:
        return ()
    return ("rotation values",) if is_local else ("rotation",)


def read_by_expression(driver: Driver, owner: ID) -> list[Object]:
    """The objects that a Python expression may reach without a variable: by their names, or as `self`."""
    if driver.type != "SCRIPTED" or not _TRANSFORM.search(driver.expression):
        return []
    named = (bpy.data.objects.get(name) for _, name in _QUOTED.findall(driver.expression))
    return [it for it in (*named, owner if driver.use_self else None) if isinstance(it, Object)]


def read_by_constraint(constraint: Constraint) -> Iterator[tuple[Object, Sequence[Aspect]]]:
    """The objects whose own axes a constraint reads. Those of a Child Of or an Armature are made up for."""
    if constraint.space_object and "CUSTOM" in (constraint.owner_space, constraint.target_space):
        yield constraint.space_object, () if constraint.space_subtarget else AXES
    target = getattr(constraint, "target", None)
    if target and not getattr(constraint, "subtarget", "") and constraint.type != "CHILD_OF":
        reads_axes = any(getattr(constraint, name, False) for name in ("use_rotation", "use_target_z"))
        yield target, ("origin",) if constraint.type in READ_THE_ORIGIN and not reads_axes else AXES
