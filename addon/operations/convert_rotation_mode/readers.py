"""The drivers and constraints whose result depends on an item's rotation mode."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from bpy.types import (
    ID,
    AnimData,
    Constraint,
    CopyRotationConstraint,
    DriverTarget,
    FCurve,
    Object,
    TransformConstraint,
)

from ...core.report import Cause, listed
from ...scene.data.items import Item, bone_or_object, present, resolve
from ...scene.data.rollback import Rollback
from ...scene.keys.actions import in_words
from ...scene.keys.unkeyed import animated_blocks

_ROTATION_PATH = re.compile(
    r"(?P<item>.*?)\.?(?P<name>(?:delta_)?rotation_(?:euler|quaternion|axis_angle|mode))(?:\[\d\]|\.[wxyz])?"
)


class _Driver(NamedTuple):
    block: ID
    curve: FCurve

    def __str__(self) -> str:
        return f"the driver of {self.curve.data_path} in '{self.block.name}'"


class ModeReaders:
    """All drivers of the file, by the items whose rotation they set or read."""

    def __init__(self) -> None:
        self._driven: dict[object, set[str]] = defaultdict(set)
        self._by_property: dict[object, list[tuple[_Driver, str]]] = defaultdict(list)
        self._in_auto_order: dict[object, list[tuple[_Driver, DriverTarget]]] = defaultdict(list)
        for block in animated_blocks():
            data: AnimData | None = getattr(block, "animation_data", None)
            for curve in present(data).drivers:
                if not curve.mute:
                    self._add(_Driver(block, curve))

    def _add(self, driver: _Driver) -> None:
        for item, name in _rotation_property(driver.block, driver.curve.data_path):
            self._driven[item].add(name)
        for variable in present(driver.curve.driver).variables:
            target = variable.targets[0]
            if variable.type == "SINGLE_PROP" and target.id:
                for item, name in _rotation_property(target.id, target.data_path):
                    self._by_property[item].append((driver, name))
            elif variable.type == "TRANSFORMS" and isinstance(target.id, Object) and _is_auto_angle(target):
                self._in_auto_order[bone_or_object(target.id, target.bone_target)].append((driver, target))

    def driven(self, item: Item, changing: set[str]) -> Cause | None:
        names = sorted(self._driven.get(item, set()) & changing)
        if names:
            return Cause(
                "locked",
                f"its {in_words(names[0])} has a driver, which cannot be converted",
                "remove the driver and try again",
            )
        return None

    def dependent_driver(self, item: Item, changing: set[str], widest: dict[str, float]) -> Cause | None:
        """A driver that would read other numbers. `widest` is the largest size of each old Euler angle."""
        for driver, name in self._by_property.get(item, ()):
            if name in changing:
                advice = "let it read a Transform Channel, or mute it, and try again"
                return Cause("has-dependants", f"{driver} reads its {in_words(name)}", advice)
        for driver, target in self._in_auto_order.get(item, ()):
            if widest.get(target.transform_type[-1], 0.0) > np.pi:
                reason = f"{driver} reads one of its angles beyond 180°, which another mode cannot give"
                return Cause("has-dependants", reason, "mute that driver and try again")
        return None

    def linked(self, item: Item) -> Cause | None:
        """A linked driver whose Auto order would have to change. Blender would not save that change."""
        for driver, _ in self._in_auto_order.get(item, ()):
            if driver.block.library:
                return Cause(
                    "has-dependants",
                    f"{driver} follows its Euler order, and comes from a library",
                    "make that local and try again",
                )
        return None

    def fix_orders(
        self, item: Item, order: str, constraints: bool, drivers: bool, rollback: Rollback
    ) -> list[Cause]:
        """Replace each "Auto" order by the one that it means now. Returns what to report."""
        fixed = []
        for constraint in item.constraints if constraints else ():
            for name in _order_settings(constraint):
                if getattr(constraint, name) == "AUTO":
                    rollback.set(constraint, name, order)
                    fixed.append(f"the constraint '{constraint.name}'")
        for driver, target in self._in_auto_order.get(item, ()) if drivers else ():
            rollback.set(target, "rotation_mode", order)
            fixed.append(str(driver))
        reason = (
            f"the order of {listed(list(dict.fromkeys(fixed)))} was set from Auto to {order}, "
            "so that the result stays the same"
        )
        return [Cause("order-fixed", reason)] if fixed else []


def _is_auto_angle(target: DriverTarget) -> bool:
    return target.rotation_mode == "AUTO" and target.transform_type in ("ROT_X", "ROT_Y", "ROT_Z")


def _rotation_property(block: ID, path: str) -> Iterator[tuple[object, str]]:
    """The item and the name of the rotation property that a data path leads to, if it does."""
    found = _ROTATION_PATH.fullmatch(path)
    if found:
        with suppress(ValueError):  # The path may lead to a bone or other data that was deleted.
            yield resolve(block, found["item"]) if found["item"] else block, found["name"]


def _order_settings(constraint: Constraint) -> list[str]:
    """The names of the constraint's Euler order settings that affect its result."""
    if isinstance(constraint, TransformConstraint):
        sides = (("from_rotation_mode", constraint.map_from), ("to_euler_order", constraint.map_to))
        return [name for name, mapped in sides if mapped == "ROTATION"]
    if isinstance(constraint, CopyRotationConstraint) and constraint.mix_mode not in ("ADD", "OFFSET"):
        copies = (
            getattr(constraint, f"use_{it}") and not getattr(constraint, f"invert_{it}") for it in "xyz"
        )
        if all(copies):
            return []
    return ["euler_order"] if hasattr(constraint, "euler_order") else []
