"""What a change of rotation mode means for the values and the keys of a rotation."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple, cast

import numpy as np
from bpy.types import ActionConstraint, EnumProperty, Object

from ...core import algebra
from ...core.arrays import Array
from ...core.report import Cause
from ...core.steps import Path
from ...scene.data.items import Item, owner_of, pose_bones_of
from ...scene.data.rollback import Rollback
from ...scene.data.rotation_modes import AXIS_ANGLE, MODES, QUATERNION, EulerMode, Mode, stored_degrees
from ...scene.data.tolerances import SAME_VALUE, without_residue
from ...scene.keys import slots
from ...scene.keys.actions import DELETE_KEYS, Actions, ActionSlot, Channel, UnsupportedAnimation, channels_of
from ...scene.keys.fit_error import Rotations
from ...scene.keys.remap import Remap
from ...scene.solve.key_plans import CurveEdit, KeyPlan, quoted


class ModeMap(NamedTuple):
    """From properties in the old mode, whose rotations apply in order, to one property in the new mode."""

    old: Mode
    new: Mode
    sources: tuple[str, ...]
    result: str

    def read(self, item: Item) -> Array:
        return np.array([value for name in self.sources for value in getattr(item, name)], dtype=np.float64)

    def inputs(self, item: Item) -> list[Channel]:
        return channels_of(item, *self.sources)

    def outputs(self, item: Item) -> list[Channel]:
        return channels_of(item, self.result)

    def poses(self, inputs: Array) -> Array:
        pose = self.old.quaternion(inputs[..., : self.old.width])
        if len(self.sources) > 1:
            pose = algebra.multiply(self.old.quaternion(inputs[..., self.old.width :]), pose)
        return pose

    def values(self, inputs: Array) -> Array:
        """The new values for rows of inputs, with their whole turns."""
        if not self.sources:
            return np.tile(self.new.rest, (len(inputs), 1))
        path = _path(self.old, inputs[:, : self.old.width])
        if len(self.sources) > 1:
            path = path.then(_path(self.old, inputs[:, self.old.width :]))
        return without_residue(self.new.of_path(path))

    def remap(self, item: Item, share: float) -> Remap:
        def start(inputs: Array) -> Array:
            return np.asarray(self.values(inputs[None])[0])

        kind = Rotations(self.new, share)
        return Remap(
            self.inputs(item), self.outputs(item), self.read(item), kind, self.poses, start, converts=True
        )


def mode_maps(old_mode: str, new_mode: str, has_deltas: bool) -> list[ModeMap]:
    """Axis-angle mode ignores delta rotations: one is folded into it, and none may apply after it."""
    old, new = MODES[old_mode], MODES[new_mode]
    own = ModeMap(old, new, (old.attribute,), new.attribute)
    old_delta, new_delta = f"delta_{old.attribute}", f"delta_{new.attribute}"
    if not has_deltas:
        return [own]
    if new is AXIS_ANGLE:
        return [own._replace(sources=(old.attribute, old_delta)), ModeMap(old, old, (), old_delta)]
    return [own, ModeMap(old, new, () if old is AXIS_ANGLE else (old_delta,), new_delta)]


def _path(mode: Mode, values: Array) -> Path:
    """The steps that rows of values stand for."""
    if isinstance(mode, EulerMode):
        order = ["XYZ".index(letter) for letter in mode.order]
        return Path(np.tile(np.eye(3)[order], (len(values), 1, 1)), stored_degrees(values[:, order]))
    if mode is QUATERNION:
        return Path.shortest(mode.quaternion(values))
    values = np.where(values[:, 1:].any(axis=1, keepdims=True), values, mode.rest)
    axes = values[:, 1:] / algebra.norm(values[:, 1:])[:, None]
    return Path(axes[:, None], stored_degrees(values[:, :1]))


class AllActions(Actions):
    """Includes the actions of Action constraints, since they are read in their owner's rotation mode."""

    def __init__(self) -> None:
        super().__init__("ALL")
        self._of_constraints: dict[Object, list[ActionSlot]] = {}

    def slots_of(self, owner: Object) -> list[ActionSlot]:
        return [*super().slots_of(owner), *self.of_constraints(owner)]

    def of_constraints(self, owner: Object) -> list[ActionSlot]:
        if owner not in self._of_constraints:
            found: dict[object, ActionSlot] = {}
            items: list[Item] = [owner, *pose_bones_of(owner)]
            for constraint in (it for item in items for it in item.constraints):
                if isinstance(constraint, ActionConstraint) and constraint.action:
                    user = cast(slots.ActionUser, constraint)
                    slot = found.setdefault((user.action, slots.slot_of(user)), ActionSlot(owner, user))
                    slot.users = list(dict.fromkeys([*slot.users, user]))
            self._of_constraints[owner] = list(found.values())
        return self._of_constraints[owner]

    def make_single_user(
        self, slot: ActionSlot, rollback: Rollback, may_share: Iterable[Item] = ()
    ) -> list[Cause]:
        action = slot.action
        is_own = not action.library and action.users - action.use_fake_user <= len(slot.users)
        if is_own and slot.is_of_constraint:
            return []
        return super().make_single_user(slot, rollback, may_share)


def plan_keyed_mode(plan: KeyPlan, mode: str) -> None:
    """Some keying sets key the rotation mode itself, which would bring the old one back."""
    item = plan.item
    channel = item.path_from_id("rotation_mode"), 0
    numbers = cast(EnumProperty, item.bl_rna.properties["rotation_mode"]).enum_items
    for slot in plan.actions.slots_of(owner_of(item)):
        keys = slot.read(channel)
        if keys is None:
            continue
        if keys.varies or keys.values[0] != numbers[item.rotation_mode].value:
            raise UnsupportedAnimation(f"its rotation mode is animated in '{slot.action.name}'", DELETE_KEYS)
        plan.edits.append(CurveEdit(slot, channel, keys, keys.flattened(numbers[mode].value)))


def require_writable(plan: KeyPlan, remap: Remap) -> None:
    for slot in plan.actions.slots_of(owner_of(plan.item)):
        plays = any(map(slot.playing, remap.inputs))
        for channel in remap.inputs:
            # Curves that are all muted can stay, unless the new mode would read them another way.
            if plays or channel in remap.outputs:
                slot.require_writable(channel)


def curves_to_mute(plan: KeyPlan, remap: Remap) -> list[tuple[ActionSlot, Channel]]:
    """The curves that the old mode ignores and the new one would play, unless the plan replaces them."""
    edited = {(edit.slot, edit.channel) for edit in plan.edits}
    found = []
    for slot in plan.actions.slots_of(owner_of(plan.item)):
        found += [(slot, it) for it in remap.outputs if (slot, it) not in edited and slot.playing(it)]
    return found


def keeps_numbers(plan: KeyPlan) -> bool:
    """Whether the new curves hold what the old ones did."""
    new_curves = {(edit.slot, edit.channel): edit.new for edit in plan.edits}
    for slot, channel, old, *_ in plan.edits:
        if old is None or not old.varies:
            continue
        new = new_curves[slot, channel]
        if not (new and old.has_timing_of(new) and np.abs(old.values - new.values).max() <= SAME_VALUE):
            return False
    return True


def key_notes(plan: KeyPlan, muted: list[ActionSlot]) -> Iterator[Cause]:
    changed = [edit.slot for edit in plan.edits]
    if changed:
        yield Cause("actions-changed", f"its keys were converted in {_names(changed)}")
    added = _added_times(plan)
    if added:
        yield Cause("keys-added", f"its rotation needed keys at {added:,} more times to stay on its path")
    replaced = [edit.slot for edit in plan.edits if edit.old is None and edit.new is None]
    for fate, found in (("replaced", replaced), ("muted", muted)):
        if found:
            fact = (
                f"in {_names(found)} it had F-Curves for the new mode, which never played; they were {fate}"
            )
            yield Cause("unused-curves", fact)


def _names(found: list[ActionSlot]) -> str:
    return quoted(slot.action for slot in found)


def _added_times(plan: KeyPlan) -> int:
    old_times: dict[ActionSlot, set[float]] = defaultdict(set)
    new_times: dict[ActionSlot, set[float]] = defaultdict(set)
    for slot, _, old, new, _ in plan.edits:
        old_times[slot].update(old.times.tolist() if old else ())
        new_times[slot].update(new.times.tolist() if new else ())
    return sum(max(len(new_times[slot]) - len(old_times[slot]), 0) for slot in new_times)
