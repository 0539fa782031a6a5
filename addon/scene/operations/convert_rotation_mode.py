"""Convert Rotation Mode: gives items another rotation mode, and keeps their motion in every clip."""

from dataclasses import replace

import numpy as np
from bpy.types import Object

from ...core.report import Cause, Progress, Remark, Report
from ..data.items import pose_bones_of
from ..run import Outcome, Promise, transaction
from ..settings import RotationMode, require_choice
from ..solve.conversion.mode_change import ModeChange
from ..targets.base import Selection
from ..targets.selection import transformable
from ..targets.transformable import Transformable
from ..verify.promises.same_motion import SameAppearance, SameChannels


def convert_rotation_mode(selection: Selection, mode: RotationMode, progress: Progress) -> Report:
    """The report names the items whose mode has changed."""
    require_choice("mode", mode, RotationMode)
    with transaction(selection) as runner:
        targets = transformable(selection, "Convert Rotation Mode")
        needed = np.array([item.rotation_mode != mode for item in targets.items])
        if not needed.any():
            return Report(notes=_bones_left(targets, mode))
        # Rest Position is no obstacle, since no pose is measured.
        barred = {row: cause for row, cause in Transformable.read_only(targets).items() if needed[row]}
        promises: list[Promise] = [SameChannels(targets), SameAppearance(targets)]

        def attempt(outcome: Outcome) -> None:
            outcome.skipped = barred | outcome.left_out
            change = ModeChange(targets, mode, outcome)
            change.plan(progress)
            change.write(runner.rollback)
            outcome.changed = needed & outcome.rotated

        outcome = runner.run(targets.names, attempt, promises)
    outcome.others += _bones_left(targets, mode)
    return replace(outcome.report(), turned=[targets.names[row] for row in outcome.changed_rows()])


def _bones_left(targets: Transformable, mode: RotationMode) -> list[Remark]:
    note = Cause(
        "bones-unchanged",
        "its bones have rotation modes of their own",
        "to convert them, select them in Pose Mode, or add --bone '*' to the command",
    )
    return [
        note.about(item.name)
        for item in targets.items
        if isinstance(item, Object) and any(bone.rotation_mode != mode for bone in pose_bones_of(item))
    ]
