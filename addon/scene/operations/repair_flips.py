"""Repair Flips: removes the sign flips from the items' quaternion curves."""

from bpy.types import Object

from ..data.items import Item, owner_of
from ..fcurves.actions import Actions, ActionSlot, UnsupportedAnimation
from ..fcurves.flips import plan_repair
from ..report import Remark, Report, add_remarks
from ..targets.base import Selection
from ..targets.selection import transformable
from .transaction import transaction


def repair_flips(selection: Selection) -> Report:
    """The report names the items that had flips."""
    actions, report, remarks = Actions(), Report(), []
    with transaction(selection) as rollback:
        targets = transformable(selection, "Repair Flips")
        for item, name in zip(targets.items, targets.names, strict=True):
            flips = 0
            for slot, path in _quaternion_paths(item, actions):
                try:
                    repair = plan_repair(slot, path)
                except UnsupportedAnimation as error:
                    remarks.append(Remark(name, *error.cause))
                    continue
                if repair.flips:
                    copied = actions.make_single_user(slot, rollback, may_share=targets.items)
                    remarks += [Remark(name, *cause) for cause in copied]
                for index, (old, new) in repair.edits.items():
                    slot.write((path, index), old, new, repair.group, rollback, keep_shape=False)
                flips += repair.flips
            if flips:
                report.turned.append(name)
            report.flips += flips
    add_remarks(report, remarks)
    return report


def _quaternion_paths(item: Item, actions: Actions) -> list[tuple[ActionSlot, str]]:
    """An object's actions are repaired whole, its bones' curves included."""
    found = []
    for slot in actions.slots_of(owner_of(item)):
        paths = {path for path, _ in slot.curves if path.endswith("rotation_quaternion")}
        if not isinstance(item, Object):
            paths &= {item.path_from_id("rotation_quaternion")}
        found += [(slot, path) for path in sorted(paths)]
    return found
