"""Bake Transform: the objects' rotation, and perhaps their scale, go into their data. Nothing moves."""

from collections.abc import Iterator, Mapping

import numpy as np
from bpy.types import Object

from ...core.arrays import Array
from ...core.report import Cause, Progress, Remark, Report
from ..data import geometry
from ..data.bulk import as_matrix
from ..data.rollback import Rollback
from ..data.visibility import revealed
from ..fcurves.actions import Actions
from ..fcurves.unkeyed import keeping_unkeyed_poses
from ..solve import data_changes
from ..solve.bake import baked_keys, baked_poses
from ..solve.bake.bake_plans import BakePlan, BakePlanner
from ..solve.bake.baking import has_shear
from ..solve.children import Children
from ..solve.hooks import compensate_hooks
from ..solve.key_plans import quoted, write_keys
from ..targets.base import Selection
from ..targets.objects import Objects
from ..targets.selection import require_objects
from ..verify.promises.baked import LooksTheSame, still_rotated
from ..verify.references import References
from .transaction import attempts, transaction

_SHEAR_STORED = (
    "its parent's non-uniform scale has new axes, so its parent inverse now holds shear; "
    "do not clear the parent inverse"
)


def bake_transform(selection: Selection, scale: bool, progress: Progress) -> Report:
    require_objects(selection, "Bake Transform")
    children, references, view_layer = Children(selection.objects()), References(), selection.view_layer
    in_reach = references.objects_in_reach([*selection.objects(), *children.objects], selection.scene)
    with revealed(in_reach, selection.scene, view_layer), transaction(selection) as rollback:
        targets = Objects(selection)
        targets.evaluate()
        rows, count = {obj: row for row, obj in enumerate(targets.items)}, len(targets.items)
        unsheared = [child for child in children.objects if not _holds_shear(child)]
        planner, promise = BakePlanner(targets, children, scale), LooksTheSame(targets, in_reach, references)
        # An object is left out in two steps: first its scale, as its row plus `count`, and then all of it.
        for attempt in attempts(view_layer, rollback):
            unscaled = {row - count: cause for row, cause in attempt.left_out.items() if row >= count}
            actions = Actions("ALL")
            plans, findings = planner.plan(attempt.left_out, unscaled, actions, progress)
            changes = {obj: plan.baking.change for obj, plan in plans.items() if plan.baking.changes_data}

            _write_transforms(targets, plans, changes, children, rollback)
            compensate_hooks(in_reach, changes, rollback)
            with keeping_unkeyed_poses(view_layer, rollback):
                copied = data_changes.bake_each(changes, rollback)
                of_keys = list(_write_keys(plans, actions, selection.scene.frame_float, rollback))

            targets.evaluate()
            changed = {obj: rows[obj] for obj, plan in plans.items() if plan.changes_anything}
            verdict = promise.check_baked(changed, changes)
            rejected = verdict.rejected or still_rotated(
                {it: rows[it] for it in plans if plans[it].wanted.rotation}
            )
            attempt.leave_out(
                {row + count * plans[targets.items[row]].changes_scale: it for row, it in rejected.items()}
            )
        findings.remarks += [(rows[obj], cause) for obj, cause in (*copied.items(), *of_keys)]
        sheared = [Remark(it.name, "shear-stored", _SHEAR_STORED) for it in unsheared if _holds_shear(it)]
    return findings.report(targets.names, verdict.remarks + sheared)


def _holds_shear(obj: Object) -> bool:
    return has_shear(np.array(obj.matrix_parent_inverse))


def _write_transforms(
    targets: Objects,
    plans: Mapping[Object, BakePlan],
    changes: Mapping[Object, Array],
    children: Children,
    rollback: Rollback,
) -> None:
    """All values at the current frame: the objects' own, their children's and their bones'."""
    for obj, change in changes.items():
        children.compensate(obj, change, rollback)
        if obj.pose:
            baked_poses.write_poses(obj, change, rollback)
        elif obj.type == "EMPTY":
            rollback.set(obj, "empty_display_size", obj.empty_display_size * geometry.size_of(change))
    for obj, plan in plans.items():
        if obj.parent:
            rollback.set(obj, "matrix_parent_inverse", as_matrix(plan.baking.parent_inverse))
    for name in dict.fromkeys(name for plan in plans.values() for name in plan.values):
        rows = [row for row, obj in enumerate(targets.items) if obj in plans and name in plans[obj].values]
        values = [plans[targets.items[row]].values[name] for row in rows]
        targets.table.write({name: (np.array(rows), np.array(values))}, rollback)


def _write_keys(
    plans: Mapping[Object, BakePlan], actions: Actions, frame: float, rollback: Rollback
) -> Iterator[tuple[Object, Cause]]:
    """Yields what to report."""
    for obj, plan in plans.items():
        for item, keys in plan.keys.items():
            write_keys(item, keys, actions, rollback)
            yield from ((obj, remark) for remark in keys.remarks)
        if plan.wanted.rotation and plan.baking.rotates_channels:
            baked_keys.unwind(obj, frame, actions, rollback)
        if names := quoted(edit.slot.action for keys in plan.keys.values() for edit in keys.edits):
            yield obj, Cause("actions-changed", f"its keys were adjusted in {names}")
