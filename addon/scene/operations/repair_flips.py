"""Repair Flips: removes the sign flips from the items' quaternion curves."""

from collections.abc import Sequence

from bpy.types import Object

from ..data.items import Item, owner_of
from ..data.rollback import Rollback
from ..fcurves.actions import Actions, ActionSlot, UnsupportedAnimation
from ..fcurves.flips import plan_repair, resting_values
from ..fcurves.unkeyed import keeping_unkeyed_poses
from ..report import Cause, Remark, Report, add_remarks
from ..targets.base import Selection
from ..targets.selection import transformable
from ..verify.key_poses import KeyPosesStay
from .transaction import transaction


def repair_flips(selection: Selection) -> Report:
    """The report names the items that had flips."""
    actions, report, remarks = Actions(), Report(), []
    with transaction(selection) as rollback, keeping_unkeyed_poses(selection.view_layer, rollback):
        targets = transformable(selection, "Repair Flips")
        for item, name in zip(targets.items, targets.names, strict=True):
            flips = 0
            for slot, path in _quaternion_paths(item, actions):
                removed, causes = _repair(slot, path, actions, targets.items, rollback)
                flips += removed
                remarks += [Remark(name, *cause) for cause in causes]
            if flips:
                report.turned.append(name)
            report.flips += flips
    add_remarks(report, remarks)
    return report


def _repair(
    slot: ActionSlot, path: str, actions: Actions, items: Sequence[Item], rollback: Rollback
) -> tuple[int, list[Cause]]:
    """The number of flips that were removed from one property in one action, and what to report."""
    try:
        repair = plan_repair(slot, path)
    except UnsupportedAnimation as error:
        return 0, [error.cause]
    if not repair.flips:
        return 0, []
    promise = KeyPosesStay(slot, path, resting_values(slot.owner, path))
    notes, mark = actions.make_single_user(slot, rollback, may_share=items), rollback.mark()
    for index, (old, new) in repair.edits.items():
        slot.write((path, index), old, new, repair.group, rollback, keep_shape=False)
    if fault := promise.check():
        rollback.undo(mark)
        return 0, [*notes, fault]
    return repair.flips, notes


def _quaternion_paths(item: Item, actions: Actions) -> list[tuple[ActionSlot, str]]:
    """An object's actions are repaired whole, its bones' curves included."""
    found = []
    for slot in actions.slots_of(owner_of(item)):
        paths = {path for path, _ in slot.curves if path.endswith("rotation_quaternion")}
        if not isinstance(item, Object):
            paths &= {item.path_from_id("rotation_quaternion")}
        found += [(slot, path) for path in sorted(paths)]
    return found
