"""Decides what Bake Transform does to each object, from the parents down. Nothing is written here."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core import linear
from ...core.arrays import Array
from ...core.report import Cause, Progress, Skip
from ...scene.data import geometry
from ...scene.data.hierarchy import DependencyReader
from ...scene.data.tolerances import NOISE, SAME_VALUE
from ...scene.keys.actions import Actions, in_words
from ...scene.readers.change import Adjustment, Aspect, Change
from ...scene.readers.rule import AxisReaders
from ...scene.run import Outcome
from ...scene.solve.data_changes import Children, link_to_parent
from ...scene.solve.key_plans import KeyPlan
from ...scene.targets.transformable import ZERO_SCALE, Objects
from . import baked_keys
from .baking import BakeSolution, Wanted, new_values, solve


class BakePlan(NamedTuple):
    baking: BakeSolution
    values: dict[str, Array]  # of the object's properties that change, at the current frame
    keys: list[KeyPlan]
    adjustments: list[Adjustment]
    wanted: Wanted

    @property
    def changes_anything(self) -> bool:
        return bool(self.baking.maps) or self.baking.rotates_channels or self.baking.changes_data

    @property
    def changes_scale(self) -> bool:
        """Whether the plan bakes any scale, so that a retry without the scale would differ."""
        change, inherited = self.baking.change, self.baking.inherited
        scales = any(geometry.size_of(it) != 1 or geometry.mirrors(it) for it in (change, inherited))
        return self.wanted.inherited_scale and scales


class BakePlanner:
    def __init__(self, targets: Objects, children: Children, readers: AxisReaders, scale: bool) -> None:
        self._targets, self._children, self._scale = targets, children, scale
        self._readers, self._dependencies = readers, DependencyReader()
        self._read_only, self._order = targets.read_only(), _parents_first(targets)
        self._parent_sizes = linear.column_lengths(targets.parent_frames(targets.rows).location).max(axis=-1)

    def plan(self, outcome: Outcome, actions: Actions, progress: Progress) -> dict[Object, BakePlan]:
        """An object whose scale cannot be baked still has its rotation baked."""
        plans: dict[Object, BakePlan] = {}
        for done, row in enumerate(self._order):
            progress(done / len(self._order))
            obj = self._targets.items[row]
            obstacle = self._read_only.get(row) or outcome.left_out.get(row)
            kept_scale = outcome.reduced.get(row)
            if not obstacle and self._scale and not kept_scale:
                try:
                    plans[obj] = self._plan_object(row, True, plans, actions)
                except Skip as skip:
                    kept_scale = skip.cause
            if not obstacle and obj not in plans:
                try:
                    plans[obj] = self._plan_object(row, False, plans, actions)
                except Skip as skip:
                    obstacle = skip.cause
            if kind := self._kind_that_faces(obj):
                outcome.remarks.append((row, _keeps_direction(obj, kind, obstacle, plans)))
            elif obstacle:
                outcome.skipped[row] = obstacle
            else:
                outcome.remarks += [(row, it) for it in self._what_stays(obj, plans[obj], kept_scale)]
        return plans

    def _kind_that_faces(self, obj: Object) -> str | None:
        return "an instancer" if obj.is_instancer else self._readers.kind_that_faces(obj)

    def _what_stays(self, obj: Object, plan: BakePlan, kept_scale: Cause | None) -> list[Cause]:
        found = []
        if not plan.wanted.rotation:
            found.append(Cause("transform-kept", "it is parented to a bone, so it keeps its direction"))
        own_scale = plan.values.get("scale", obj.scale[:])
        scale = own_scale * plan.values.get("delta_scale", np.array(obj.delta_scale))
        if kept_scale:
            fact = f"its scale could not be baked: {kept_scale.fact}"
            found.append(kept_scale._replace(code="scale-kept", fact=fact))
        elif self._scale and np.abs(scale - 1).max() > NOISE:
            is_mirror = np.abs(np.abs(scale) - 1).max() < NOISE
            why = "its data cannot be mirrored" if is_mirror else "it is not uniform"
            found.append(Cause("transform-kept", f"its scale stays, since {why}"))
        return found

    def _plan_object(
        self, row: int, scale: bool, plans: Mapping[Object, BakePlan], actions: Actions
    ) -> BakePlan:
        obj, scene = self._targets.items[row], self._targets.scene
        slots, has_data_to_bake = actions.slots_of(obj), not self._kind_that_faces(obj)
        wanted = Wanted(
            rotation=has_data_to_bake and not (obj.parent and obj.parent_type == "BONE"),
            scale=has_data_to_bake and scale,
            inherited_scale=scale,
            steady=baked_keys.is_steady(obj, slots),
            in_proportion=baked_keys.is_in_proportion(obj, slots),
        )
        baking = solve(obj, _parent_inverse(obj, plans), wanted)
        values = new_values(obj, baking, wanted.rotation)
        cause = self._obstacle(obj, baking, wanted, values)
        if cause:
            raise Skip(cause)
        adjustments = self._readers.adjustments(obj, _as_change(baking))
        unit = max(self._parent_sizes[row] / geometry.size_of(baking.inherited), SAME_VALUE)
        keys = [baked_keys.plan_keys(obj, baking, values, unit, actions, scene)]
        keys += baked_keys.plan_settings(adjustments, actions, scene)
        if obj.pose and baking.changes_data:
            keys += baked_keys.plan_poses(obj, baking.change, actions, scene)
        return BakePlan(baking, values, keys, adjustments, wanted)

    def _obstacle(
        self, obj: Object, baking: BakeSolution, wanted: Wanted, values: dict[str, Array]
    ) -> Cause | None:
        has_zero_scale = not (all(obj.scale[:]) and all(obj.delta_scale[:]))
        if wanted.rotation and baking.rotates_channels and has_zero_scale:
            return ZERO_SCALE
        changed = {*baking.maps, *(values if baking.rotates_channels else ())}
        driven = sorted(changed & self._dependencies.drivers(obj).keys())
        if driven:
            return Cause(
                "locked", f"a driver sets its {in_words(driven[0])}", "remove the driver and try again"
            )
        if not baking.changes_data:
            return None
        is_oblique = np.count_nonzero(baking.change) > 4
        if is_oblique and not wanted.in_proportion:
            return Cause(
                "non-uniform-scale",
                "its keys scale its axes differently, which would need shear",
                "key the same scale on all axes, or leave it out",
            )
        of_poses = baked_keys.scale_obstacle(obj) if obj.pose and baking.size != 1 else None
        if of_poses:
            return of_poses
        of_data = geometry.obstacle(obj, baking.change, poses_follow=True) if obj.type != "EMPTY" else None
        return self._children.obstacle(obj) or of_data


def _as_change(baking: BakeSolution) -> Change:
    values: dict[Aspect, bool] = {
        "rotation values": baking.rotates_channels,
        "scale values": "scale" in baking.maps,
        "location values": "location" in baking.maps,
        "bone locations": baking.size != 1,
    }
    return Change(baking.change, [aspect for aspect, changes in values.items() if changes])


def _keeps_direction(
    obj: Object, kind: str, obstacle: Cause | None, plans: Mapping[Object, BakePlan]
) -> Cause:
    """An obstacle matters to a camera or the like only if it has a parent inverse to take over."""
    note = Cause("transform-kept", f"it is {kind}, so it keeps its direction")
    if obstacle and linear.gap(_parent_inverse(obj, plans)[:3, :3], np.eye(3)) > SAME_VALUE:
        fact = f"{note.fact}. Its parent inverse could not be cleared: {obstacle.fact}"
        return obstacle._replace(code=note.code, fact=fact)
    return note


def _parent_inverse(obj: Object, plans: Mapping[Object, BakePlan]) -> Array:
    """The parent inverse, adjusted for what the parent bakes. With no parent, Blender ignores it."""
    if obj.parent is None:
        return np.eye(4)
    link = link_to_parent(obj)
    if link and obj.parent in plans:
        return link.compensated(plans[obj.parent].baking.change)
    return np.array(obj.matrix_parent_inverse, dtype=np.float64)


def _parents_first(targets: Objects) -> list[int]:
    depths: dict[Object | None, int] = {None: 0}
    for obj in targets.items:
        chain: list[Object] = []
        above: Object | None = obj
        while above is not None and above not in depths:
            chain.append(above)
            above = above.parent
        depths.update((it, depth) for depth, it in enumerate(reversed(chain), depths[above] + 1))
    return sorted(targets.rows.tolist(), key=lambda row: depths[targets.items[row]])
