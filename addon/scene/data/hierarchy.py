"""What an item's transform depends on, and how the items of a selection depend on each other."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import (
    ChildOfConstraint,
    Constraint,
    FCurve,
    KinematicConstraint,
    Object,
    PoseBone,
    SplineIKConstraint,
)

from ...core.arrays import Array, Indices, Mask
from .items import Item, active_constraints, bone_or_object, owner_of, pose_bones_of, present

_TRANSFORM_CHANNELS = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")
_TRANSFORM_PATH = re.compile(
    r'(?:pose\.bones\["(?P<bone>(?:[^"\\]|\\.)*)"\]\.)?(?:delta_)?(?:location|rotation|scale|matrix)'
)
_CHILD_OF_CHANNELS = [
    f"use_{channel}_{axis}" for channel in ("location", "rotation", "scale") for axis in "xyz"
]


class Dependencies(NamedTuple):
    parent: Item | None = None
    carrier: Item | None = None  # the parent, or the target of a Child Of
    rigid: bool = True  # it is certain to follow any rotation of its carrier, and nothing else
    targets: tuple[Item, ...] = ()  # of its constraints and its drivers
    influences: tuple[str, ...] = ()  # whatever may overrule its channels, as a report would name it


INDEPENDENT = Dependencies()


def target_of(owner: object, target: str = "target", subtarget: str = "subtarget") -> Item | None:
    obj: Object | None = getattr(owner, target, None)
    return None if obj is None else bone_or_object(obj, getattr(owner, subtarget, ""))


def _targets_of(constraint: Constraint) -> list[Item]:
    found = [target_of(owner) for owner in getattr(constraint, "targets", [constraint])]
    found.append(target_of(constraint, "pole_target", "pole_subtarget"))
    if "CUSTOM" in (constraint.owner_space, constraint.target_space):
        found.append(target_of(constraint, "space_object", "space_subtarget"))
    return [item for item in found if item is not None]


def _driver_targets(curve: FCurve) -> Iterator[Item]:
    """The objects and bones whose transforms a driver reads."""
    for variable in present(curve.driver).variables:
        for target in variable.targets:
            if not isinstance(obj := target.id, Object):
                continue
            if variable.type != "SINGLE_PROP":
                yield bone_or_object(obj, target.bone_target)
            elif found := _TRANSFORM_PATH.match(target.data_path):
                yield bone_or_object(obj, bpy.utils.unescape_identifier(found["bone"] or ""))


def _descends_from(item: Item | None, ancestor: Item) -> bool:
    while item is not None and item != ancestor:
        item = item.parent or (owner_of(item) if isinstance(item, PoseBone) else None)
    return item is not None


def is_full_child_of(constraint: Constraint) -> bool:
    """Whether it acts just as a parent does."""
    return (
        isinstance(constraint, ChildOfConstraint)
        and constraint.influence == 1
        and uses_all_channels(constraint)
    )


def uses_all_channels(constraint: ChildOfConstraint) -> bool:
    return all(getattr(constraint, name) for name in _CHILD_OF_CHANNELS)


class DependencyReader:
    """Finds dependencies, and remembers what it learns of each object's drivers and IK chains."""

    def __init__(self) -> None:
        self._drivers: dict[Object, dict[str, list[FCurve]]] = {}
        self._ik_chains: dict[Object, dict[PoseBone, list[Constraint]]] = {}

    def read(self, item: Item) -> Dependencies:
        if isinstance(item, Object):
            return self._of_object(item)
        inherits = present(item.bone).use_inherit_rotation or item.parent is None
        return self._of_item(item, item.parent or owner_of(item), inherits, ik=self._ik_above_tip(item))

    def _of_object(self, obj: Object) -> Dependencies:
        above = obj.parent
        parent: Item | None = above
        inherits = True
        if above is None:
            if not (obj.constraints or obj.animation_data or obj.rigid_body):
                return INDEPENDENT
        elif obj.parent_type == "BONE":
            parent = bone_or_object(above, obj.parent_bone)
        elif obj.parent_type in ("VERTEX", "VERTEX_3"):
            # A single vertex passes on no rotation, and a modifier may pin any vertex in the world.
            inherits = obj.parent_type == "VERTEX_3" and not above.modifiers
        simulated = obj.rigid_body is not None and not obj.rigid_body.kinematic
        return self._of_item(obj, parent, inherits, others=("its rigid body",) if simulated else ())

    def _of_item(
        self,
        item: Item,
        parent: Item | None,
        inherits: bool,
        ik: Sequence[Constraint] = (),
        others: tuple[str, ...] = (),
    ) -> Dependencies:
        constraints = [*active_constraints(item), *ik]
        targets = [target for constraint in constraints for target in _targets_of(constraint)]
        if drivers := [curve for curves in self.drivers(item).values() for curve in curves]:
            others += ("a driver",)
            # A driver may read a child's channels without a cycle. Leave those out, so the parent is first.
            targets += (
                it for curve in drivers for it in _driver_targets(curve) if not _descends_from(it, item)
            )
        carrier = parent
        for constraint in constraints:
            if isinstance(constraint, ChildOfConstraint):
                carrier = target_of(constraint) or carrier
        only_child_of = parent is None and len(constraints) == 1 and is_full_child_of(constraints[0])
        return Dependencies(
            parent,
            carrier,
            rigid=inherits and not others and (not constraints or only_child_of),
            targets=tuple(targets),
            influences=(*(f"the constraint '{constraint.name}'" for constraint in constraints), *others),
        )

    def drivers(self, item: Item) -> dict[str, list[FCurve]]:
        """The unmuted drivers of the item's transform, by the name of the property."""
        owner = owner_of(item)
        if owner.animation_data is None or not owner.animation_data.drivers:
            return {}
        if owner not in self._drivers:
            self._drivers[owner] = defaultdict(list)
            for curve in owner.animation_data.drivers:
                if not curve.mute:
                    self._drivers[owner][curve.data_path].append(curve)
        names = list(_TRANSFORM_CHANNELS)
        names += [f"delta_{name}" for name in _TRANSFORM_CHANNELS if hasattr(item, f"delta_{name}")]
        drivers, paths = self._drivers[owner], {name: item.path_from_id(name) for name in names}
        return {name: drivers[path] for name, path in paths.items() if path in drivers}

    def _ik_above_tip(self, bone: PoseBone) -> list[Constraint]:
        """The IK constraints further down whose chains take in this bone."""
        armature = owner_of(bone)
        if armature not in self._ik_chains:
            self._ik_chains[armature] = _ik_chains(armature)
        return self._ik_chains[armature].get(bone, [])


def ik_chain(owner: Item, constraint: Constraint) -> list[PoseBone]:
    """The bones that an IK or a Spline IK constraint moves, from the tip up. Any other has none."""
    if not (isinstance(owner, PoseBone) and isinstance(constraint, KinematicConstraint | SplineIKConstraint)):
        return []
    tip = [owner] if getattr(constraint, "use_tail", True) else []
    return [*tip, *owner.parent_recursive][: constraint.chain_count or None]


def _ik_chains(armature: Object) -> dict[PoseBone, list[Constraint]]:
    chains: dict[PoseBone, list[Constraint]] = defaultdict(list)
    for tip in pose_bones_of(armature):
        for constraint in active_constraints(tip):
            for bone in ik_chain(tip, constraint):
                if bone != tip:
                    chains[bone].append(constraint)
    return chains


class _Position(NamedTuple):
    level: int = 0
    carrier: int = -1
    rigid: bool = True
    nested: bool = False


_ROOT = _Position()


class Hierarchy:
    """
    level:       the length of the longest chain of selected items that an item depends on
    carrier:     the row of the nearest selected item that carries it along, or −1
    rigid:       whether it is certain to follow that carrier
    nested:      whether one of its parents, however far up, is selected
    children:    the rows that have a parent, selected or not
    influenced:  whether a constraint, a driver or a simulation affects its transform
    """

    def __init__(self, items: Sequence[Item]) -> None:
        self.reader = DependencyReader()
        self.dependencies = [self.reader.read(item) for item in items]
        self.influenced = np.zeros(len(items), dtype=bool)
        self._items = items
        self._positions: dict[Item | None, _Position] = {}
        table, children = np.tile(_ROOT, (len(items), 1)), []
        for row, dependencies in enumerate(self.dependencies):
            if dependencies is not INDEPENDENT:
                table[row], self.influenced[row] = self._resolve(items[row]), bool(dependencies.influences)
                if dependencies.parent is not None:
                    children.append(row)
        self.children = np.array(children, dtype=np.intp)
        self.level, self.carrier = table[:, 0], table[:, 1]
        self.rigid, self.nested = table[:, 2] != 0, table[:, 3] != 0

    @cached_property
    def _rows(self) -> dict[Item | None, int]:
        return {item: row for row, item in enumerate(self._items)}

    @property
    def reacts(self) -> Mask:
        """The rows that have a constraint or a driver whose target another selected item moves."""
        has_targets = [bool(found.targets) and not found.rigid for found in self.dependencies]
        return np.asarray(np.array(has_targets, dtype=bool) & (self.level > 0))

    def levels(self) -> list[Indices]:
        """The rows of each level, from the top down, so that an item comes after all it depends on."""
        return by_level(self.level)

    def separate_passes(self) -> list[Indices]:
        """The order for items that each make a rotation of their own.

        Those that may be overruled go first, from the bottom up, so each is checked before its parents move.
        """
        uncertain = [rows[self.influenced[rows]] for rows in reversed(self.levels())]
        return [rows for rows in (*uncertain, np.flatnonzero(~self.influenced)) if len(rows)]

    def hand_down(self, values: Indices | Array, rows: Indices) -> None:
        """Give each of the rows its carrier's value, if it has a carrier."""
        carried = rows[self.carrier[rows] >= 0]
        values[carried] = values[self.carrier[carried]]

    def leaders(self, carrying: Mask) -> Indices:
        """For each row, the topmost of the `carrying` rows that take it along, or itself."""
        leaders = np.arange(len(self.carrier))
        for rows in self.levels()[1:]:
            self.hand_down(leaders, rows[carrying[self.carrier[rows]]])
        return leaders

    def influences(self, row: int) -> str:
        return " or ".join(self.dependencies[row].influences)

    def _resolve(self, start: Item) -> _Position:
        # Use an explicit stack, since a chain of parents can be deeper than Python's recursion limit.
        stack: list[tuple[Item, Dependencies | None]] = [(start, None)]
        while stack:
            item, found = stack.pop()
            if found is not None:
                self._positions[item] = self._position(item, found)
            elif item not in self._positions:
                self._positions[item] = _ROOT  # A placeholder, which ends a dependency cycle.
                found = self.dependencies[self._rows[item]] if item in self._rows else self.reader.read(item)
                stack.append((item, found))
                stack.extend((other, None) for other in (*found.targets, found.parent) if other is not None)
        return self._positions[start]

    def _position(self, item: Item, found: Dependencies) -> _Position:
        above = [other for other in (found.parent, *found.targets) if other not in (None, item)]
        if not above:
            return _ROOT
        level = max(self._positions[other].level + (other in self._rows) for other in above)
        nested = found.parent in self._rows or self._positions.get(found.parent, _ROOT).nested
        for link in (found.carrier, found.parent):
            if link in self._rows and link != item:
                return _Position(level, self._rows[link], found.rigid, nested)
            further = self._positions.get(link, _ROOT)
            if further.carrier >= 0:
                return _Position(level, further.carrier, found.rigid and further.rigid, nested)
        return _Position(level, -1, False, nested)


def by_level(level: Indices) -> list[Indices]:
    """The indices that have each level, the lowest level first."""
    order = np.argsort(level, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(level[order])) + 1)
