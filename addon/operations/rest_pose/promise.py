"""The promise of new bone axes and of a new rest pose: no joint moves in any clip, nor anything on them."""

from collections import defaultdict
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

import numpy as np
from bpy.types import Object, PoseBone

from ...core import linear
from ...core.arrays import Array
from ...core.report import CHECK_RESULT, Cause, Remark
from ...scene.data.hierarchy import DependencyReader, ik_chain
from ...scene.data.items import Item, name_of, pose_bones_of, present
from ...scene.data.rollback import Rollback
from ...scene.data.tolerances import CARRIED_NOISE, KEY_DEGREES, verification_units
from ...scene.evaluate.appearance import Appearance, Sampler
from ...scene.evaluate.moments import Moment, animation_data, between, keyed_range, whole_animation
from ...scene.evaluate.player import WORLD, Player, playable, record
from ...scene.evaluate.references import References
from ...scene.evaluate.render_state import as_rendered
from ...scene.run import Outcome, Verdict
from ...scene.targets.transformable import PoseBones
from ...scene.verify.deviation import Tolerance, deviations
from ...scene.verify.likeness import difference, distance
from ...scene.verify.scene_watch import Shift, describe

_ALL_POINTS, _FEWEST_POINTS, _MOST_POINTS = 2_000_000, 64, 20_000
# An IK chain can flip for a single frame, so a rig that has one is checked twice a frame, up to this often.
_MOST_IK_MOMENTS = 1500

# How far a joint may be off, in radians.
_EXACT = np.radians(KEY_DEGREES) + CARRIED_NOISE
# Blender's IK solver stops near its goal, and just where depends on the bones' axes.
_SOLVER_NOISE = np.radians(0.5)
# Where a warning already gives the error of fitted keys, only a gross fault is looked for.
_POOR_FIT = np.radians(5)

# A skin that moves by this part of its size in the present pose has not drifted, but lost its shape.
_LOST_SHAPE = 0.02


@dataclass
class Attempted:
    """What the latest attempt has done, for the promise to check."""

    resting: Mapping[tuple[PoseBone, str], Array]  # the values that clips show where they have no curve
    skins: list[Object] = field(default_factory=list)  # those that took a new rest pose


class JointsStay:
    """`objects` are the rig and all that may follow it. The first moment is always the present."""

    def __init__(
        self,
        targets: PoseBones,
        objects: Sequence[Object],
        references: References,
        attempted: Attempted,
        is_baking: bool,
    ) -> None:
        self._targets, self._references, self._attempted = targets, references, attempted
        (self._rig,), self._is_baking = targets.selection.objects(), is_baking
        self._bones, self._objects = pose_bones_of(self._rig), [obj for obj in objects if obj != self._rig]
        self._chains = {own: ik_chain(tip, own) for tip in self._bones for own in tip.constraints}
        self._in_ik = {bone for chain in self._chains.values() for bone in chain}
        self._played, self._notes = playable(objects, references)
        self._moments: list[Moment] = []
        self._joint_moments = self._moments
        if self._rig in self._played:
            animated = animation_data(references.dependencies(self._played))
            self._moments += whole_animation(animated, [self._rig], targets.scene, "ALL")
            if self._in_ik:
                self._joint_moments = _densely(self._moments, keyed_range(animated, targets.scene))
        share = _ALL_POINTS // (len(objects) * (1 + len(self._moments)))
        self._sampler = Sampler(int(np.clip(share, _FEWEST_POINTS, _MOST_POINTS)))
        self._old_rests, self._old_lengths = self._rests()
        self._old_joints, self._old_looks = self._joints(), list(self._looks())

    def _rests(self) -> tuple[Array, Array]:
        bones = [present(bone.bone) for bone in self._bones]
        return np.array([it.matrix_local for it in bones], float), np.array([it.length for it in bones])

    @contextmanager
    def _resting(self) -> Iterator[None]:
        """Clips are played on the resting pose, not on the present one."""
        probe = Rollback()
        try:
            for (bone, name), values in self._attempted.resting.items():
                if (values != getattr(bone, name)[:]).any():
                    probe.set(bone, name, values.tolist())
            yield
        finally:
            probe.undo()
            self._targets.view_layer.update()

    def _joints(self) -> Array:
        view_layer = self._targets.view_layer
        now = record(self._bones, [None], WORLD, view_layer=view_layer)
        with self._resting():
            return np.concatenate(
                now + record(self._bones, self._joint_moments, WORLD, view_layer=view_layer)
            )

    def _looks(self) -> Generator[dict[Object, Appearance], None, None]:
        view_layer, played = self._targets.view_layer, [obj for obj in self._played if obj != self._rig]
        with as_rendered(self._objects, view_layer):
            view_layer.update()
            yield self._sampler.appearances(self._objects, present(view_layer.depsgraph))
            with self._resting(), Player(played, view_layer) as player:
                for moment in self._moments if played else ():
                    yield self._sampler.appearances(played, player.show(moment))

    def check(self, outcome: Outcome) -> Verdict:
        changed: dict[Item, int] = {self._targets.items[row]: row for row in outcome.changed_rows()}
        if not changed:
            return Verdict()
        verdict, joints = Verdict(remarks=list(self._notes)), self._joints()
        radians = _POOR_FIT if any(it.code == "fit-error" for it in outcome.others) else _EXACT
        moved = self._moved_joints(joints, radians)
        if moved and self._only_converge_differently(changed).issuperset(first := _first_of(moved)):
            fact = "Blender's IK solver now stops at a slightly different place, so it is off"
            verdict.remarks += [Cause("off-target", f"{fact} {moved[it]}").about(name_of(it)) for it in first]
            radians = max(radians, _SOLVER_NOISE)
            moved = self._moved_joints(joints, radians)
        if moved:
            return Verdict(self._blame(moved, changed))

        shifts = self._shifts(radians * np.ptp(np.nan_to_num(joints[0, :, :3, 3]), axis=0).max())
        drifting = set(self._references.dependants(self._attempted.skins))
        moved = {obj: self._describe(max(found)) for obj, found in shifts.items() if obj not in drifting}
        if moved:
            return Verdict(self._blame(moved, changed))
        for obj, found in shifts.items():
            if cause := self._lost_shape(obj, found[0]):
                return Verdict(dict.fromkeys(changed.values(), cause))
            verdict.remarks.append(self._drift(obj, max(found)))
        return verdict

    def _only_converge_differently(self, changed: Mapping[Item, int]) -> set[PoseBone]:
        """The IK chains that still have the same solution. With no pole, new axes may lead to another."""
        found = set()
        for constraint, chain in self._chains.items():
            has_pole = getattr(constraint, "pole_target", None) is not None
            if has_pole or not any(bone in changed or bone.parent in changed for bone in chain):
                found.update(chain)
        return found

    def _moved_joints(self, joints: Array, radians: float) -> dict[Item, str]:
        """A joint may differ only by its new axes, or by the scale that went into the bone's length."""
        rests, lengths = self._rests()
        allowed = np.linalg.inv(self._old_rests) @ rests
        if self._is_baking:
            allowed = linear.identities(len(rests), 4)
            allowed[:, :3, :3] *= (self._old_lengths / lengths)[:, None, None]
        expected = self._old_joints @ allowed
        heads = np.nan_to_num(expected[..., :3, 3])
        tolerance = Tolerance(radians, verification_units(heads) + radians * np.ptp(heads, axis=1).max())
        found = deviations(joints, [expected], tolerance)
        return {self._bones[row]: f"by {it}{_when(self._joint_moments, it.moment)}" for row, it in found}

    def _shifts(self, tolerance: float) -> dict[Object, list[Shift]]:
        """For each object that has moved, every moment at which it has."""
        shifts = defaultdict(list)
        with closing(self._looks()) as looks:
            for index, after in enumerate(looks):
                for obj, before in self._old_looks[index].items():
                    if before.parts or after[obj].parts:
                        units = difference(after[obj], before, tolerance)
                    else:
                        units = distance(after[obj].axes, before.axes, tolerance)
                    if units:
                        shifts[obj].append(Shift(units, index))
        return shifts

    def _describe(self, shift: Shift) -> str:
        return describe(shift) + _when(self._moments, shift.index_of_moment)

    def _size(self, obj: Object) -> float:
        seen = self._old_looks[0][obj]
        return float(np.ptp(seen.geometry if len(seen.geometry) > 1 else seen.axes, axis=0).max())

    def _lost_shape(self, obj: Object, first: Shift) -> Cause | None:
        """As when a Mirror modifier comes before the armature, or hair is bound to the skin's old shape."""
        skins = self._attempted.skins
        size = max(self._size(it) for it in (obj, *skins) if it in self._objects)
        if first.index_of_moment or not _LOST_SHAPE * size < first.units < np.inf:
            return None
        if obj not in skins:
            fact = f"'{obj.name}' is bound to a skin's old rest pose, and would move {describe(first)}"
            return Cause("has-dependants", fact, "remove that link and try again")
        modifier = next((it for it in obj.modifiers if it.show_viewport), None)
        if modifier and modifier.type != "ARMATURE":
            fact = f"'{obj.name}' would lose its shape, since its modifier '{modifier.name}' comes first"
            return Cause("has-dependants", fact, "apply that modifier and try again")
        return None

    def _drift(self, obj: Object, shift: Shift) -> Remark:
        size = self._size(obj)
        share = (
            f", which is {100 * shift.units / size:.2g}% of its size" if size and shift.units < np.inf else ""
        )
        fact = "skin that is blended between bones cannot follow a new rest pose exactly"
        effect = f"it drifts {self._describe(shift)}{share}"
        return Cause("shape-changed", fact, CHECK_RESULT, effect).about(obj.name)

    def _blame(self, moved: Mapping[Item, str], changed: Mapping[Item, int]) -> dict[int, Cause]:
        """The changed bones nearest to what moved first. If it still moves, a retry blames the next."""
        reader, rejected = DependencyReader(), {}
        for item in _first_of(moved):
            # The IK solver works in the axes of the chain's parent, and may find another solution there.
            nearest = [item.parent] if item in self._in_ik and item.parent in changed else [item]
            seen: set[Item | None] = set()
            while nearest and changed.keys().isdisjoint(nearest):
                seen.update(nearest)
                nearest = [it for near in nearest if near for it in _sources(near, reader) if it not in seen]
            influences = " or ".join(reader.read(item).influences)
            because = f", because of {influences}" if influences else ""
            for bone in [it for it in nearest if it and it in changed] or changed:
                subject = "it" if bone == item else f"'{name_of(item)}'"
                fact = f"{subject} would move {moved[item]}{because}"
                rejected[changed[bone]] = Cause("has-dependants", fact, "leave this bone out")
        return rejected


def _densely(moments: Sequence[Moment], playing: tuple[float, float]) -> list[Moment]:
    """More moments of the same clips. `playing` is the range of the animation that plays now."""
    groups, found = dict.fromkeys(moment.clips for moment in moments), []
    for clips in groups:
        start, end = clips[0].action.frame_range[:] if clips else playing
        count = min(2 * int(end - start) + 1, _MOST_IK_MOMENTS // len(groups) + 1)
        found += [Moment(frame, clips) for frame in (start, *between(start, end, count), end)]
    return found


def _when(moments: Sequence[Moment], index: int) -> str:
    return f" at {moments[index - 1]}" if index else ""


def _sources(item: Item, reader: DependencyReader) -> list[Item]:
    found = reader.read(item)
    return [it for it in (*found.targets, found.parent) if it is not None]


def _first_of(moved: Mapping[Item, str]) -> list[Item]:
    """Those that follow nothing else that has moved."""
    reader = DependencyReader()
    return [item for item in moved if moved.keys().isdisjoint(_sources(item, reader))] or list(moved)
