"""Gives rigs a new rest pose: edits the bones, then the skins, the keys, and all that hangs on the bones."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bpy.types import Armature, Object, PoseBone

from ...core.arrays import Array
from ...core.report import Cause, Progress, Report, Skip, merge
from ...scene.data import geometry
from ...scene.data.items import name_of, owner_of
from ...scene.evaluate.references import References
from ...scene.keys.unkeyed import keeping_unkeyed_poses
from ...scene.run import Outcome, Runner, transaction
from ...scene.solve.key_plans import KeyPlan, quoted
from ...scene.targets.base import Selection
from ...scene.targets.transformable import PoseBones, Transformable
from . import changes, poses, rests, skins
from .changes import Changes
from .dependants import Dependants
from .promise import Attempted, JointsStay
from .rests import Rests, armature_of

_DISCONNECTED = Cause("disconnected", "its parent's tail has moved, so it is no longer connected")


class Job(NamedTuple):
    """What is wanted of the bones of one rig."""

    wanted: Mapping[PoseBone, Array]  # a 3x3 change of a bone's own axes or, when baking, a 4x4 basis
    skipped: Mapping[PoseBone, Cause] = {}
    is_baking: bool = False


def change_rigs(selection: Selection, measure: Callable[[PoseBones], Job], progress: Progress) -> Report:
    """`measure` is given the chosen bones of one rig after another."""
    report, references = Report(), References()
    in_reach = references.objects_in_reach(selection.objects())
    with transaction(selection, also_evaluated=in_reach):
        for rig in selection.objects():
            own = replace(selection, items=[bone for bone in selection.items if owner_of(bone) == rig])
            targets = PoseBones(own)
            job = measure(targets)
            with _in_pose_position(rig), transaction(own) as runner:
                merge(report, _RigChange(targets, job, runner, references, progress).run().report())
    return report


@contextmanager
def _in_pose_position(rig: Object) -> Iterator[None]:
    """In Rest Position no clip would show, so a broken one would pass the check."""
    armature = armature_of(rig)
    if armature.pose_position == "POSE" or armature.library:
        yield
        return
    armature.pose_position = "POSE"
    try:
        yield
    finally:
        armature.pose_position = armature_of(rig).pose_position = "REST"  # The rig may have a copy by now.


class _RigChange:
    """The job on one rig."""

    def __init__(
        self, targets: PoseBones, job: Job, runner: Runner, references: References, progress: Progress
    ) -> None:
        self._targets, self._job, self._runner, self._progress = targets, job, runner, progress
        (self._rig,), self._references = targets.selection.objects(), references
        self._rows = {bone: row for row, bone in enumerate(targets.items)}
        self._objects = [it for it in references.dependants([self._rig]) if isinstance(it, Object)]
        self._old, self._present = rests.read(self._rig), poses.read(self._rig)
        self._resting = poses.underlying(self._rig, self._present, self._baked_properties())
        self._attempted = Attempted(self._resting)
        self._barred = self._unchangeable()
        self._wanted = job.wanted  # without the bones that the present attempt leaves out

    def _unchangeable(self) -> dict[int, Cause]:
        found = {self._rows[bone]: cause for bone, cause in self._job.skipped.items()}
        if cause := geometry.obstacle(self._rig, np.eye(4), poses_follow=True):
            found |= dict.fromkeys(self._rows.values(), cause)
        return found | Transformable.read_only(self._targets)

    def _baked_properties(self) -> Iterator[tuple[PoseBone, str]]:
        for bone, basis in self._job.wanted.items() if self._job.is_baking else ():
            location, rotation, scale = poses.properties_of(bone)
            yield from ((bone, location), (bone, rotation))
            if geometry.size_of(basis) != 1:
                yield bone, scale

    def run(self) -> Outcome:
        targets, outcome = self._targets, Outcome(self._targets.names)
        if all(self._rows[bone] in self._barred for bone in self._job.wanted):
            outcome.skipped = self._barred
            return outcome
        in_scene = set(targets.scene.objects)
        watched = [obj for obj in self._objects if obj in in_scene or obj == self._rig]
        promise = JointsStay(targets, watched, self._references, self._attempted, self._job.is_baking)
        return self._runner.run(targets.names, self._attempt, [promise])

    def _attempt(self, outcome: Outcome) -> None:
        rig, rollback, scene = self._rig, self._runner.rollback, self._targets.scene
        outcome.skipped = self._barred | outcome.left_out
        self._wanted = {
            bone: it for bone, it in self._job.wanted.items() if self._rows[bone] not in outcome.skipped
        }
        if not self._wanted:
            return
        sizes = None
        if self._job.is_baking:
            planned, sizes = rests.posed(rig, self._old, self._wanted)
        else:
            planned = rests.with_new_axes(rig, self._old, self._wanted)

        rollback.on_undo(lambda: poses.write(self._present))
        with keeping_unkeyed_poses(self._targets.view_layer, rollback):
            outcome.others += skins.make_single_user(rig, rollback)
            old_armature = armature_of(rig)
            rests.write(rig, self._old, planned, scene, rollback)
            self._targets.view_layer.update()
            new = rests.read(rig)
            changed = changes.between(rig, self._old, new, sizes)
            dependants = Dependants(rig, self._objects, changed)
            self._leave_out(list(dependants.obstacles()), outcome)
            if sizes is not None:
                self._bake_skins(changed, old_armature, new, sizes, outcome)
            remapper = self._rewrite_keys(changed, outcome)
            dependants.adjust(rollback)
        poses.write(remapper.present)
        self._attempted.resting = remapper.resting
        outcome.changed[[self._rows[bone] for bone in self._wanted]] = True
        loosened = (
            name for name, rest in planned.items() if rest.is_connected != self._old[name].is_connected
        )
        outcome.others += [_DISCONNECTED.about(f"{rig.name}/{name}") for name in loosened]

    def _responsible(self, bone: PoseBone) -> list[PoseBone]:
        """The chosen bone whose change makes this one change: itself, or the nearest above it."""
        chosen = [it for it in (bone, *bone.parent_recursive) if it in self._wanted]
        return chosen[:1] or list(self._wanted)

    def _leave_out(self, obstacles: list[tuple[PoseBone, Cause]], outcome: Outcome) -> None:
        causes: dict[int, Cause] = {}
        for bone, cause in obstacles:
            for chosen in self._responsible(bone):
                lead = "" if chosen == bone else f"'{bone.name}' would change with it, but "
                causes.setdefault(self._rows[chosen], cause._replace(fact=lead + cause.fact))
        outcome.leave_out(causes)

    def _bake_skins(
        self,
        changed: Changes,
        old_armature: Armature,
        new: Rests,
        sizes: Mapping[str, float],
        outcome: Outcome,
    ) -> None:
        rig, rollback = self._rig, self._runner.rollback
        moving = [bone for bone, change in changed.items() if "deformation" in change.in_world]
        bones_of = {skin: skins.deforming(skin, rig, moving) for skin in skins.skins_of(rig, self._objects)}
        moved = self._attempted.skins = [skin for skin, bones in bones_of.items() if bones]
        causes = {skin: skins.obstacle(skin) for skin in moved}
        self._leave_out(
            [(bone, cause) for skin, cause in causes.items() if cause for bone in bones_of[skin]], outcome
        )
        for skin in moved:
            outcome.others += skins.make_single_user(skin, rollback)
        pose = {name: rest.matrix @ np.diag([*[sizes.get(name, 1.0)] * 3, 1.0]) for name, rest in new.items()}
        skins.bake(moved, rig, old_armature, pose, self._targets.scene, rollback)

    def _rewrite_keys(self, changed: Changes, outcome: Outcome) -> poses.Remapper:
        rig, rollback = self._rig, self._runner.rollback
        remapper = poses.Remapper(
            rig, self._present, self._resting, rests.reach_of(self._old), self._targets.scene
        )
        plans: dict[PoseBone, KeyPlan] = {}
        obstacles = []
        for done, (bone, change) in enumerate(changed.items()):
            self._progress(done / len(changed))
            try:
                plans[bone] = remapper.plan(bone, change, rollback)
            except Skip as skip:
                obstacles.append((bone, skip.cause))
        self._leave_out(obstacles, outcome)
        for bone, plan in plans.items():
            plan.write(rollback)
            # A note for each bone in each clip would bury the rest of the report.
            outcome.others += [it.about(name_of(bone)) for it in plan.remarks if it.code != "keys-added"]
        if count := sum(any(it.code == "keys-added" for it in plan.remarks) for plan in plans.values()):
            fact = f"{count:,} of its bones needed more keys to stay on their paths"
            outcome.others.append(Cause("keys-added", fact).about(rig.name))
        if names := quoted(edit.slot.action for plan in plans.values() for edit in plan.edits):
            outcome.others.append(
                Cause("actions-changed", f"its keys were adjusted in {names}").about(rig.name)
            )
        return remapper
