"""Convert Rotation Mode: gives items another rotation mode, and keeps their motion in every clip."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from bpy.types import ID, Object

from ...core import algebra
from ...core.arrays import Array
from ...core.report import Cause, Progress, Remark, Report, Skip
from ...scene.data.bulk import stored
from ...scene.data.items import owner_of, pose_bones_of
from ...scene.data.rollback import Rollback
from ...scene.data.rotation_modes import MODES, EulerMode
from ...scene.data.tolerances import KEY_DEGREES, KEY_UNITS, SAME_VALUE
from ...scene.keys.actions import ActionSlot, Channel
from ...scene.keys.unkeyed import keeping_unkeyed_poses
from ...scene.run import Outcome, Promise, transaction
from ...scene.settings import RotationMode, require_choice
from ...scene.solve.key_plans import KeyPlan
from ...scene.targets.base import Selection
from ...scene.targets.selection import transformable
from ...scene.targets.transformable import Transformable
from . import mode_keys
from .mode_keys import mode_maps
from .promise import SameAppearance, SameChannels
from .readers import ModeReaders

# Aiming for less of the tolerance than this would add keys only to follow float32's rounding.
_LEAST_SHARE = 1 / 20
_MOST_ANCESTORS = 32


def convert_rotation_mode(selection: Selection, mode: RotationMode, progress: Progress) -> Report:
    """The report names the items whose mode has changed."""
    require_choice("mode", mode, RotationMode)
    with transaction(selection) as runner:
        targets = transformable(selection, "Convert Rotation Mode")
        needed = np.array([item.rotation_mode != mode for item in targets.items])
        if not needed.any():
            return Report(notes=_bones_left(targets, mode))
        # Rest Position is no obstacle, since no pose is measured.
        barred = {row: cause for row, cause in Transformable.read_only(targets).items() if needed[row]}
        promises: list[Promise] = [SameChannels(targets), SameAppearance(targets)]

        def attempt(outcome: Outcome) -> None:
            outcome.skipped = barred | outcome.left_out
            change = _ModeChange(targets, mode, outcome)
            change.plan(progress)
            change.write(runner.rollback)
            outcome.changed = needed & outcome.rotated

        outcome = runner.run(targets.names, attempt, promises)
    outcome.others += _bones_left(targets, mode)
    return replace(outcome.report(), turned=[targets.names[row] for row in outcome.changed_rows()])


def _bones_left(targets: Transformable, mode: RotationMode) -> list[Remark]:
    note = Cause(
        "bones-unchanged",
        "its bones have rotation modes of their own",
        "to convert them, select them in Pose Mode, or add --bone '*' to the command",
    )
    return [
        note.about(item.name)
        for item in targets.items
        if isinstance(item, Object) and any(bone.rotation_mode != mode for bone in pose_bones_of(item))
    ]


class _ModeChange:
    """One attempt: first planned, which changes nothing, and then written."""

    def __init__(self, targets: Transformable, mode: str, outcome: Outcome) -> None:
        self._targets, self._mode, self._readers = targets, mode, ModeReaders()
        self._old_modes = [item.rotation_mode for item in targets.items]
        self._outcome = outcome
        self._maps = {old: mode_maps(old, mode, targets.has_deltas) for old in {*self._old_modes} - {mode}}
        self._rows = [
            row for row, old in enumerate(self._old_modes) if old != mode and row not in outcome.skipped
        ]
        self._actions = mode_keys.AllActions()
        self._keys: dict[int, KeyPlan] = {}
        self._to_mute: dict[int, list[tuple[ActionSlot, Channel]]] = defaultdict(list)
        self._keeps_numbers: set[int] = set()
        # For each row and each of its maps, the present values before and after.
        self._values: dict[int, list[tuple[Array, Array]]] = defaultdict(list)

    def plan(self, progress: Progress) -> None:
        """What cannot be converted is skipped."""
        self._convert_values()
        self._rows = list(self._outcome.plan_each(self._rows, self._plan_item, progress))

    def _convert_values(self) -> None:
        for old_mode, maps in self._maps.items():
            rows = [row for row in self._rows if self._old_modes[row] == old_mode]
            for mapping in maps if rows else ():
                old = np.array([mapping.read(self._targets.items[row]) for row in rows])
                for row, before, after in zip(rows, old, mapping.values(old), strict=True):
                    self._values[row].append((before, after))

    def _plan_item(self, row: int) -> None:
        item, maps = self._targets.items[row], self._maps[self._old_modes[row]]
        changing = {"rotation_mode", *(name for it in maps for name in (*it.sources, it.result))}
        obstacle = self._readers.driven(item, changing)
        if obstacle:
            raise Skip(obstacle)
        self._plan_keys(row)
        if self._same_numbers(row):
            self._keeps_numbers.add(row)
            obstacle = self._readers.dependent_driver(item, {"rotation_mode"}, {})
        else:
            widest = self._widest_angles(row)
            obstacle = self._readers.dependent_driver(item, changing, widest) or self._readers.linked(item)
        if obstacle:
            raise Skip(obstacle)

    def _plan_keys(self, row: int) -> None:
        item = self._targets.items[row]
        plan = self._keys[row] = KeyPlan(item, self._actions, self._targets.scene)
        if not self._actions.slots_of(owner_of(item)):
            return
        mode_keys.plan_keyed_mode(plan, self._mode)
        for mapping in self._maps[self._old_modes[row]]:
            remap = mapping.remap(item, self._share(owner_of(item)))
            mode_keys.require_writable(plan, remap)
            plan.add(remap, solved=mapping.new.rest)  # Every output is keyed, so no value is left standing.
            self._to_mute[row] += mode_keys.curves_to_mute(plan, remap)

    def _same_numbers(self, row: int) -> bool:
        """Whether no value changes, as for a rotation about one axis that only gets another Euler order."""
        return (
            MODES[self._old_modes[row]].attribute == MODES[self._mode].attribute
            and all(np.abs(old - new).max() < SAME_VALUE for old, new in self._values[row])
            and mode_keys.keeps_numbers(self._keys[row])
        )

    def _widest_angles(self, row: int) -> dict[str, float]:
        """The largest absolute value that each old Euler angle reaches, by axis letter."""
        if not isinstance(MODES[self._old_modes[row]], EulerMode):
            return {}
        item = self._targets.items[row]
        path, widest = item.path_from_id("rotation_euler"), [abs(it) for it in item.rotation_euler[:]]
        for _, (curve_path, index), keys, *_ in self._keys[row].edits:
            if keys and curve_path == path:
                keeps_going = keys.extrapolation == "LINEAR" or "REPEAT_OFFSET" in (keys.cycles or ())
                endless = keys.varies and keeps_going
                widest[index] = np.inf if endless else max(widest[index], np.abs(keys.values).max())
        return dict(zip("XYZ", widest, strict=True))

    def _share(self, owner: Object) -> float:
        """The part of the tolerance to aim for. Errors add up along a chain, and grow with its length."""
        links = self._targets.hierarchy.level.max() + 1
        at_the_tip = np.radians(KEY_DEGREES) * self._reaches.get(owner, 0.0)
        return float(max(KEY_UNITS / max(at_the_tip, KEY_UNITS) / np.sqrt(links), _LEAST_SHARE))

    @cached_property
    def _reaches(self) -> dict[Object, float]:
        """How far each object and all below it extend from its origin, roughly."""
        reaches: dict[Object, float] = defaultdict(float)
        for obj in self._targets.scene.objects:
            size, origin = obj.dimensions.length, obj.matrix_world.translation
            above: Object | None = obj
            for _ in range(_MOST_ANCESTORS):
                if above is None:
                    break
                reaches[above] = max(reaches[above], size + (origin - above.matrix_world.translation).length)
                above = above.parent
        return reaches

    def write(self, rollback: Rollback) -> None:
        if not self._rows:
            return
        keyed: set[tuple[ID, str]] = set()
        with keeping_unkeyed_poses(self._targets.view_layer, rollback, except_for=keyed):
            for row in self._rows:
                self._write_item(row, rollback)
                item, edits = self._targets.items[row], self._keys[row].edits
                keyed |= {(owner_of(item), edit.channel[0]) for edit in edits}
        for row in self._rows:
            if self._keys[row].edits or self._to_mute[row]:
                self._keep_pose(row)

    def _write_item(self, row: int, rollback: Rollback) -> None:
        item, old_mode, keys = self._targets.items[row], self._old_modes[row], self._keys[row]
        maps = self._maps[old_mode]
        # Blender converts the values too when the mode is set, in either direction.
        for name in {name for it in maps for name in (*it.sources, it.result)}:
            rollback.on_undo(partial(setattr, item, name, getattr(item, name)[:]))
        rollback.set(item, "rotation_mode", self._mode)
        for mapping, (_, values) in zip(maps, self._values[row], strict=True):
            setattr(item, mapping.result, stored(values).tolist())
        keys.write(rollback)
        for slot, channel in self._to_mute[row]:
            keys.remarks += self._actions.make_single_user(slot, rollback)
            rollback.set(slot.curves[channel], "mute", True)
        # One note counts the added keys of all actions.
        remarks = [remark for remark in keys.remarks if remark.code != "keys-added"]
        remarks += mode_keys.key_notes(keys, muted=[slot for slot, _ in self._to_mute[row]])
        remarks += self._fix_orders(row, rollback)
        self._outcome.remarks += [(row, remark) for remark in remarks]

    def _fix_orders(self, row: int, rollback: Rollback) -> list[Cause]:
        item, old_order = self._targets.items[row], _euler_order(self._old_modes[row])
        differs = old_order != _euler_order(self._mode)
        # A driver in Auto order also reads whole turns from Euler channels, so even XYZ can change it.
        drivers = (differs or self._mode == "XYZ") and row not in self._keeps_numbers
        return self._readers.fix_orders(item, old_order, differs, drivers, rollback)

    def _keep_pose(self, row: int) -> None:
        """Writing keys drops an unkeyed pose. Restore it, with the values nearest to the keyed ones."""
        item = self._targets.items[row]
        for mapping, (_, values) in zip(self._maps[self._old_modes[row]], self._values[row], strict=True):
            shown, pose = np.array(getattr(item, mapping.result)), mapping.new.quaternion(values)
            allowed = np.radians(KEY_DEGREES) * self._share(owner_of(item))
            if algebra.angle_between(mapping.new.quaternion(shown), pose) > allowed:
                setattr(item, mapping.result, stored(mapping.new.follow(pose[None], shown)[0]).tolist())


def _euler_order(mode: str) -> str:
    """The order that a constraint or a driver set to "Auto" uses for an item in this mode."""
    return mode if isinstance(MODES[mode], EulerMode) else "XYZ"
