"""Repair Flips: removes the sign flips from the items' quaternion curves, and the jumps from Euler curves."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from bpy.types import Object

from ...core.report import Cause, Report, add_remarks
from ..data.items import Item, owner_of, pose_bones_of
from ..data.rotation_modes import MODES, EulerMode
from ..fcurves import euler_jumps, flips
from ..fcurves.actions import Actions, ActionSlot, UnsupportedAnimation
from ..fcurves.unkeyed import keeping_unkeyed_poses
from ..run import Outcome, Runner, transaction
from ..targets.base import Selection
from ..targets.selection import transformable
from ..verify.promises.key_poses import EulerKeyPosesStay, KeyPosesStay


class _Curves(NamedTuple):
    """Those of one rotation property in one action."""

    slot: ActionSlot
    path: str
    order: str | None  # of Euler angles

    def plan(self) -> flips.Repair:
        if self.order:
            return euler_jumps.plan_repair(self.slot, self.path, self.order)
        return flips.plan_repair(self.slot, self.path)

    def promise(self) -> KeyPosesStay:
        resting = flips.resting_values(self.slot.owner, self.path)
        if self.order:
            return EulerKeyPosesStay(self.slot, self.path, resting, self.order)
        return KeyPosesStay(self.slot, self.path, resting)


def repair_flips(selection: Selection, euler: bool = False) -> Report:
    """The report names the items that had flips. Without `euler`, it notes the jumps in Euler curves."""
    actions, report, remarks = Actions(), Report(), []
    with transaction(selection) as runner, keeping_unkeyed_poses(selection.view_layer, runner.rollback):
        targets = transformable(selection, "Repair Flips")
        for item, name in zip(targets.items, targets.names, strict=True):
            removed, left = 0, []
            for curves in _rotation_curves(item, actions):
                if curves.order and not euler:
                    left.append(curves)
                    continue
                count, causes = _repair(curves, actions, targets.items, runner)
                removed += count
                remarks += [cause.about(name) for cause in causes]
            remarks += [note.about(name) for note in _jumps_left(left)]
            if removed:
                report.turned.append(name)
            report.flips += removed
    add_remarks(report, remarks)
    return report


def _repair(
    curves: _Curves, actions: Actions, items: Sequence[Item], runner: Runner
) -> tuple[int, list[Cause]]:
    """The number of flips that were removed, and what to report."""
    slot, path, _ = curves
    try:
        repair = curves.plan()
        if not repair.flips:
            return 0, []
        flips.require_repairable(slot, path, repair)
    except UnsupportedAnimation as error:
        return 0, [error.cause]
    promise = curves.promise()
    # Another object may read the same Euler angles in another order.
    may_share = [it for it in items if not curves.order or it.rotation_mode == slot.owner.rotation_mode]
    notes = actions.make_single_user(slot, runner.rollback, may_share)

    def attempt(outcome: Outcome) -> None:
        if outcome.left_out:
            return
        for index, (old, new) in repair.edits.items():
            slot.write((path, index), old, new, repair.group, runner.rollback, keep_shape=False)

    faults = list(runner.run([path], attempt, [promise]).left_out.values())
    return 0 if faults else repair.flips, [*notes, *faults]


def _jumps_left(left: list[_Curves]) -> list[Cause]:
    count = 0
    for curves in left:
        with suppress(UnsupportedAnimation):  # Baked samples have no keys to jump between.
            count += curves.plan().flips
    reason = f"its Euler keys jump {'once' if count == 1 else f'{count:,} times'} by a whole turn or a flip"
    advice = "unless that is a spin on purpose, use Euler Too, or add --euler to the command"
    return [Cause("euler-jumps", reason, advice)] if count else []


def _rotation_curves(item: Item, actions: Actions) -> Iterator[_Curves]:
    """An object's actions are repaired whole, its bones' curves included."""
    slots = actions.slots_of(owner_of(item))
    orders = _euler_orders(item) if slots else {}
    for slot in slots:
        for path in sorted({path for path, _ in slot.curves}):
            if path in orders:
                yield _Curves(slot, path, orders[path])
            elif path == item.path_from_id("rotation_quaternion") or (
                isinstance(item, Object) and path.endswith("rotation_quaternion")
            ):
                yield _Curves(slot, path, None)


def _euler_orders(item: Item) -> dict[str, str]:
    """The order of each Euler property that is in use, by its data path."""
    parts: list[Item] = [item, *pose_bones_of(item)] if isinstance(item, Object) else [item]
    return {
        part.path_from_id(name): part.rotation_mode
        for part in parts
        for name in ("rotation_euler", "delta_rotation_euler")
        if isinstance(MODES[part.rotation_mode], EulerMode) and hasattr(part, name)
    }
