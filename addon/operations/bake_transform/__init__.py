"""Bake Transform: the objects' rotation, and perhaps their scale, go into their data. Nothing moves."""

from collections.abc import Iterator, Mapping

import numpy as np
from bpy.types import Object

from ...core.arrays import Array
from ...core.report import Cause, Progress, Report
from ...scene.data import geometry
from ...scene.data.bulk import as_matrix
from ...scene.data.rollback import Rollback
from ...scene.evaluate.references import References
from ...scene.keys.actions import Actions
from ...scene.keys.unkeyed import keeping_unkeyed_poses
from ...scene.readers.rule import AxisReaders, adjust
from ...scene.run import Outcome, Promise, transaction
from ...scene.solve import data_changes
from ...scene.solve.data_changes import Children, compensate_hooks
from ...scene.solve.key_plans import quoted
from ...scene.targets.base import Selection
from ...scene.targets.selection import require_objects
from ...scene.targets.transformable import Objects
from . import baked_keys
from .baking import has_shear
from .plans import BakePlan, BakePlanner
from .promise import Baked, LooksTheSame, NoRotationLeft

_SHEAR_STORED = Cause(
    "shear-stored",
    "its parent's non-uniform scale has new axes, so its parent inverse now holds shear",
    "do not clear the parent inverse",
)


def bake_transform(selection: Selection, scale: bool, progress: Progress) -> Report:
    require_objects(selection, "Bake Transform")
    children, references, view_layer = Children(selection.objects()), References(), selection.view_layer
    in_reach = references.objects_in_reach([*selection.objects(), *children.objects])
    with transaction(selection, also_evaluated=in_reach) as runner:
        targets, rollback, baked = Objects(selection), runner.rollback, Baked()
        targets.evaluate()
        rows = {obj: row for row, obj in enumerate(targets.items)}
        unsheared = [child for child in children.objects if not _holds_shear(child)]
        planner = BakePlanner(targets, children, AxisReaders(references), scale)
        promises: list[Promise] = [
            LooksTheSame(targets, baked, in_reach, references),
            NoRotationLeft(targets, baked),
        ]

        def attempt(outcome: Outcome) -> None:
            actions = Actions("ALL")
            plans = planner.plan(outcome, actions, progress)
            changes = {obj: plan.baking.change for obj, plan in plans.items() if plan.baking.changes_data}
            _write_transforms(targets, plans, changes, children, rollback)
            compensate_hooks(in_reach, changes, rollback)
            with keeping_unkeyed_poses(view_layer, rollback):
                copied = data_changes.bake_each(changes, rollback)
                of_keys = list(_write_keys(plans, actions, selection.scene.frame_current_final, rollback))
            targets.evaluate()
            outcome.remarks += [(rows[obj], cause) for obj, cause in (*copied.items(), *of_keys)]
            outcome.changed[[rows[obj] for obj, plan in plans.items() if plan.changes_anything]] = True
            outcome.reducible = {rows[obj] for obj, plan in plans.items() if plan.changes_scale}
            baked.with_new_axes = changes
            baked.without_rotation = [obj for obj, plan in plans.items() if plan.wanted.rotation]

        outcome = runner.run(targets.names, attempt, promises)
        outcome.others += [_SHEAR_STORED.about(it.name) for it in unsheared if _holds_shear(it)]
        return outcome.report()


def _holds_shear(obj: Object) -> bool:
    return has_shear(np.array(obj.matrix_parent_inverse))


def _write_transforms(
    targets: Objects,
    plans: Mapping[Object, BakePlan],
    changes: Mapping[Object, Array],
    children: Children,
    rollback: Rollback,
) -> None:
    """Write the values at the current frame: the objects' own, their children's and their bones'."""
    for obj, change in changes.items():
        children.compensate(obj, change, rollback)
        if obj.pose:
            baked_keys.write_poses(obj, change, rollback)
        elif obj.type == "EMPTY":
            rollback.set(obj, "empty_display_size", obj.empty_display_size * geometry.size_of(change))
    for obj, plan in plans.items():
        adjust(plan.adjustments, rollback)
        if obj.parent:
            rollback.set(obj, "matrix_parent_inverse", as_matrix(plan.baking.parent_inverse))
    changed_properties = dict.fromkeys(name for plan in plans.values() for name in plan.values)
    for name in changed_properties:
        rows = [row for row, obj in enumerate(targets.items) if obj in plans and name in plans[obj].values]
        values = [plans[targets.items[row]].values[name] for row in rows]
        targets.table.write({name: (np.array(rows), np.array(values))}, rollback)


def _write_keys(
    plans: Mapping[Object, BakePlan], actions: Actions, frame: float, rollback: Rollback
) -> Iterator[tuple[Object, Cause]]:
    """Yields what to report."""
    for obj, plan in plans.items():
        for keys in plan.keys:
            keys.write(rollback)
            yield from ((obj, remark) for remark in keys.remarks)
        if plan.wanted.rotation and plan.baking.rotates_channels:
            baked_keys.unwind(obj, frame, actions, rollback)
        names = quoted(edit.slot.action for keys in plan.keys for edit in keys.edits)
        if names:
            yield obj, Cause("actions-changed", f"its keys were adjusted in {names}")
