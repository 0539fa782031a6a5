"""Repair Flips: removes the sign flips from the items' quaternion curves, and the jumps from Euler curves.

The quaternions q and −q are one pose, but the way between two keys of opposite sign is the long way round.

Euler angles jump in two ways. In a wrap, one angle is off by whole turns. In a flip, the pose takes its other
solution, in which the outer angles gain a half turn and the middle one is mirrored about a quarter turn.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from typing import NamedTuple, cast

import numpy as np
from bpy.types import Object
from mathutils import Euler, Quaternion

from ..core import algebra, winding
from ..core.arrays import Array, Mask
from ..core.report import Cause, Report, add_remarks, wrong_result
from ..scene.data.bulk import sample
from ..scene.data.items import Item, linked_reason, owner_of, pose_bones_of, resolve
from ..scene.data.rotation_modes import MODES, EulerMode
from ..scene.data.tolerances import CARRIED_NOISE, FOUR_STEPS, NOISE
from ..scene.evaluate.moments import MOST_FRAMES
from ..scene.keys.actions import BAKE_CURVE, Actions, ActionSlot, UnsupportedAnimation, group_of
from ..scene.keys.keyframes import CurveSampler, Keys
from ..scene.keys.unkeyed import keeping_unkeyed_poses
from ..scene.run import Outcome, Runner, Verdict, transaction
from ..scene.targets.base import Selection
from ..scene.targets.selection import transformable

_TURN = 2 * np.pi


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


class Repair(NamedTuple):
    flips: int
    edits: dict[int, tuple[Keys | None, Keys]]  # the old and the new keys of each channel that changes
    group: str = ""


class _Curves(NamedTuple):
    """The F-Curves of one rotation property in one action."""

    slot: ActionSlot
    path: str
    order: str | None  # of Euler angles

    def plan(self) -> Repair:
        if self.order:
            return _plan_euler_angles(self.slot, self.path, self.order)
        return _plan_quaternions(self.slot, self.path)

    def promise(self) -> "_KeyPosesStay":
        resting = _resting_values(self.slot.owner, self.path)
        if self.order:
            return _EulerKeyPosesStay(self.slot, self.path, resting, self.order)
        return _KeyPosesStay(self.slot, self.path, resting)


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


def _repair(
    curves: _Curves, actions: Actions, items: Sequence[Item], runner: Runner
) -> tuple[int, list[Cause]]:
    """The number of flips that were removed, and what to report."""
    slot, path, _ = curves
    try:
        repair = curves.plan()
        if not repair.flips:
            return 0, []
        _require_repairable(slot, path, repair)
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


def _require_repairable(slot: ActionSlot, path: str, repair: Repair) -> None:
    if slot.owner.library:
        raise UnsupportedAnimation(linked_reason(slot.owner.library))
    for index, (_, keys) in repair.edits.items():
        slot.require_writable((path, index))
        if keys.modifiers or "REPEAT_OFFSET" in (keys.cycles or ()):
            raise UnsupportedAnimation(
                f"{slot.describe((path, index))} has a modifier that the repair would change",
                f"remove that, or {BAKE_CURVE}",
            )


def _jumps_left(left: list[_Curves]) -> list[Cause]:
    count = 0
    for curves in left:
        with suppress(UnsupportedAnimation):  # Baked samples have no keys to jump between.
            count += curves.plan().flips
    how_often = "once" if count == 1 else f"{count:,} times"
    reason = f"its Euler keys jump {how_often} by a whole turn or a flip"
    advice = "unless that is a spin on purpose, use Euler Too, or add --euler to the command"
    return [Cause("euler-jumps", reason, advice)] if count else []


def _plan_quaternions(slot: ActionSlot, path: str) -> Repair:
    old = [slot.read((path, index)) for index in range(4)]
    if not any(old):
        return Repair(0, {})
    times = np.unique(np.concatenate([keys.times for keys in old if keys]))
    complete = [_keyed_at(times, slot, path, index, keys) for index, keys in enumerate(old)]
    poses = np.column_stack([keys.values for keys in complete])
    signs = np.where((winding.follow_quaternions(poses, poses[0]) != poses).any(axis=1), -1.0, 1.0)
    flips = int(np.count_nonzero(np.diff(signs)))
    if not flips:
        return Repair(0, {})
    edits = {
        index: (old[index], keys.with_key_values(keys.key_values * signs + 0.0))
        for index, keys in enumerate(complete)
        if keys.key_values.any()
    }
    return Repair(flips, edits, _group(slot, path))


def _resting_values(owner: Object, path: str) -> Array:
    """What a rotation property holds where it has no curve."""
    try:
        return np.array(cast(Quaternion, resolve(owner, path))[:])
    except ValueError:  # The curves are those of a bone that is gone.
        return algebra.IDENTITY


def _keyed_at(times: Array, slot: ActionSlot, path: str, index: int, keys: Keys | None) -> Keys:
    """A sign can change only for all four channels at once, so each needs a key wherever one has."""
    if keys is None:
        return Keys.at(times, _resting_values(slot.owner, path)[index])
    missing = np.setdiff1d(times, keys.times)
    added = Keys.at(missing, CurveSampler(slot.curves[path, index], keys)(missing))
    places = np.searchsorted(keys.times, missing)
    added.table["interpolation"] = keys.table["interpolation"][np.maximum(places - 1, 0)]
    return replace(keys, table=np.insert(keys.table, places, added.table))


def _group(slot: ActionSlot, path: str) -> str:
    curves = (slot.curves.get((path, index)) for index in range(4))
    return next((curve.group.name for curve in curves if curve and curve.group), group_of(slot.owner))


def _plan_euler_angles(slot: ActionSlot, path: str, order: str) -> Repair:
    """The first key of each curve stays. Angles that jump at the same frame count as one jump."""
    found = {index: slot.read((path, index)) for index in range(3)}
    old = {index: keys for index, keys in found.items() if keys and not _is_endless_spin(keys)}
    middle = "XYZ".index(order[1])
    flips = _flip_times(list(old.values()), middle) if len(old) == 3 else np.empty(0)
    edits: dict[int, tuple[Keys | None, Keys]] = {}
    jumps = set(flips.tolist())
    for index, keys in old.items():
        flipped = np.searchsorted(flips, keys.times, side="right") % 2 == 1
        values = np.where(flipped, _other_solution(keys.key_values, index == middle), keys.key_values)
        turns = _whole_turns(np.diff(values[1], prepend=values[1, 0]))
        jumps.update(keys.times[turns != 0].tolist())
        if flipped.any() or turns.any():
            edits[index] = keys, keys.with_key_values(values - _TURN * np.cumsum(turns))
    return Repair(len(jumps), edits)


def _is_endless_spin(keys: Keys) -> bool:
    """Two keys that a cycle or linear extrapolation continues are far apart on purpose."""
    return len(keys.table) == 2 and (keys.cycles is not None or keys.extrapolation == "LINEAR")


def _other_solution(angles: Array, is_middle: Mask | bool) -> Array:
    return np.where(is_middle, np.pi - angles, angles + np.pi)


def _whole_turns(steps: Array) -> Array:
    """The turns to take out of each step to make it the shortest. A step of exactly ±180° is kept."""
    return np.asarray(np.rint((steps - NOISE * np.sign(steps)) / _TURN))


def _flip_times(curves: list[Keys], middle: int) -> Array:
    """The times of the keys whose other solution is nearer to the previous key.

    All three angles flip at once, so only keys that are neighbours in all three curves are compared.
    """
    times: Array = reduce(np.intersect1d, (keys.times for keys in curves))
    places = np.array([np.searchsorted(keys.times, times) for keys in curves])
    angles = np.column_stack([keys.values[own] for keys, own in zip(curves, places, strict=True)])

    def distance(later: Array) -> Array:
        steps = later[1:] - angles[:-1]
        return np.asarray(np.linalg.norm(steps - _TURN * _whole_turns(steps), axis=1))

    nearer = distance(_other_solution(angles, np.arange(3) == middle)) < distance(angles) - NOISE
    return np.asarray(times[1:][nearer & (np.diff(places) == 1).all(axis=0)])


class _KeyPosesStay:
    """The promise for one quaternion property in one action: the pose at each key is unchanged."""

    def __init__(self, slot: ActionSlot, path: str, resting: Array) -> None:
        self._slot, self._path, self._resting = slot, path, resting
        curves = (slot.playing((path, index)) for index in range(len(resting)))
        self._times = [Keys.read(curve).times if curve else None for curve in curves]
        keyed = [times for times in self._times if times is not None]
        frames = np.unique(np.concatenate(keyed))
        # Always check the last keys, since an error in any earlier repair carries on to them.
        last = [times[-1] for times in keyed] + reduce(np.intersect1d, keyed)[-1:].tolist()
        self._frames = np.union1d(frames[sample(len(frames), MOST_FRAMES - 1)], last)
        self._before = self._values()

    def _values(self) -> Array:
        values = np.tile(self._resting, (len(self._frames), 1))
        for index in range(len(self._resting)):
            if curve := self._slot.playing((self._path, index)):
                values[:, index] = [curve.evaluate(frame) for frame in self._frames.tolist()]
        return values

    def _changed(self, before: Array, after: Array) -> Sequence[bool]:
        apart = np.minimum(np.linalg.norm(after - before, axis=1), np.linalg.norm(after + before, axis=1))
        return list(apart > CARRIED_NOISE * np.linalg.norm(before, axis=1))

    def check(self, outcome: Outcome) -> Verdict:
        wrong = np.flatnonzero(self._changed(self._before, self._values()))
        if not len(wrong):
            return Verdict()
        action, frame = self._slot.action.name, self._frames[wrong[0]]
        return Verdict({0: wrong_result(f"its pose in '{action}' would change at frame {frame:g}")})


class _EulerKeyPosesStay(_KeyPosesStay):
    """The same for Euler angles. An angle may change between its own keys, so only keyed angles count."""

    def __init__(self, slot: ActionSlot, path: str, resting: Array, order: str) -> None:
        super().__init__(slot, path, resting)
        self._order = order

    def _changed(self, before: Array, after: Array) -> Sequence[bool]:
        on_key = np.ones(before.shape, dtype=bool)
        for index, times in enumerate(self._times):
            on_key[:, index] = times is None or np.isin(self._frames, times)
        poses_apart = np.abs(self._matrices(after) - self._matrices(before)).max(axis=(1, 2))
        # Neither a wrap nor a flip changes the size of an angle's sine.
        angles_apart = (np.abs(np.abs(np.sin(after)) - np.abs(np.sin(before))) * on_key).max(axis=1)
        rounding = CARRIED_NOISE + FOUR_STEPS * np.abs([before, after]).max()
        return list(np.where(on_key.all(axis=1), poses_apart, angles_apart) > rounding)

    def _matrices(self, angles: Array) -> Array:
        return np.array([Euler(row, self._order).to_matrix() for row in angles.tolist()])
