"""The commands that open a scene, change it and save it."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import get_args

import bpy
import numpy as np
from bpy.types import Object

from ... import api
from ...core.quaternion import Quaternion
from ...core.report import Remark, Report, merge, set_last_report
from ...core.steps import Steps, Vector
from ...files.blender import scenes
from ...notation.poses import ParsedRotation
from ...scene.data import units
from ...scene.data.items import Item, present
from ...scene.settings import ActionChoice, Affect, Easing, RotationMode, Scope, Space, SquareAffect
from .. import terminal
from ..finish import finish, refuse
from ..job import Job
from .choosing import choose, require_workable
from .options import pivot_of, sets_location, spelled


def apply(job: Job) -> None:
    options = job.options
    parsed = job.rotation
    space, scope = spelled(options.space, get_args(Space)), spelled(options.scope, get_args(Scope))
    items, opened = _open(job)
    location = _location(parsed, opened) if sets_location(options) else None
    together = api.all_or_nothing(items) if options.bake else nullcontext()
    with terminal.activity("Rotating") as progress, together:
        if options.set:
            report = api.set_orientation(
                items,
                parsed.steps,
                space=space,
                scope=scope,
                location=location,
                read_for=parsed.read_for,
                progress=progress,
            )
        else:
            pivot, point = pivot_of(options)
            affect = spelled(options.affect, get_args(Affect))
            report = api.apply(
                items,
                # The text was inverted as it was read, but the move is undone together with the steps.
                parsed.steps.inverse() if options.invert else parsed.steps,
                invert=options.invert,
                move=options.move or (0.0, 0.0, 0.0),
                space=space,
                pivot=pivot,
                point=point,
                affect=affect,
                scope=scope,
                actions=_actions(options),
                mirror=options.mirror,
                progress=progress,
            )
        if options.bake and report.turned:
            baked = api.bake_transform(items, progress=progress)
            opened.warnings += _bake_in_file_axes(job, baked.turned, opened)
            merge(report, replace(baked, turned=[]))
            set_last_report(report)
    _finish_rotation(job, report, opened)


def animate(job: Job) -> None:
    options = job.options
    pivot, point = pivot_of(options)
    start, end = options.frames
    items, opened = _open(job)
    with terminal.activity("Rotating") as progress:
        report = api.animate(
            items,
            job.rotation.steps_to_animate,
            space=spelled(options.space, get_args(Space)),
            pivot=pivot,
            point=point,
            frame_start=start,
            frame_end=end,
            easing=spelled(options.easing, get_args(Easing)),
            repeat=options.repeat,
            progress=progress,
        )
    _finish_rotation(job, report, opened)


def square_up(job: Job) -> None:
    options = job.options
    affect, scope = spelled(options.affect, get_args(SquareAffect)), spelled(options.scope, get_args(Scope))
    items, opened = _open(job)
    with terminal.activity("Squaring up"):
        report = api.square_up(items, affect=affect, scope=scope)
    if not report.turned:
        refuse(job, report, "rotated")
    _finish(job, report, opened, "turned")


def bake_transform(job: Job) -> None:
    options = job.options
    items, opened = _open(job)
    with terminal.activity("Baking") as progress:
        report = api.bake_transform(items, scale=options.scale, progress=progress)
    if not report.turned:
        refuse(job, report, "baked")
    opened.warnings += _bake_in_file_axes(job, report.turned, opened)
    if options.scale:  # In a file of another unit than the scene's, each top node would get a scale again.
        opened.source.unit = None
    _finish(job, report, opened, "baked")


def convert_rotation_mode(job: Job) -> None:
    options = job.options
    mode = spelled(options.to, get_args(RotationMode))
    items, opened = _open(job)
    with terminal.activity("Converting") as progress:
        report = api.convert_rotation_mode(items, mode, progress=progress)
    if report.skipped and not report.turned:
        refuse(job, report, "converted")
    # A file that has the mode already is saved all the same, so that a batch comes out complete.
    _finish(job, report, opened, "converted")


def repair_flips(job: Job) -> None:
    options = job.options
    items, opened = _open(job)
    with terminal.activity("Repairing"):
        report = api.repair_flips(items, euler=options.euler)
    job.result.add("flips", report.flips, "flips removed", str(report.flips))
    # A file without flips is saved all the same, so that a batch comes out complete.
    _finish(job, report, opened, "repaired")


COMMANDS = {
    "apply": apply,
    "animate": animate,
    "square-up": square_up,
    "bake-transform": bake_transform,
    "convert-rotation-mode": convert_rotation_mode,
    "repair-flips": repair_flips,
}


def _actions(options: Namespace) -> ActionChoice:
    if options.actions:
        given: ActionChoice = spelled(options.actions, get_args(ActionChoice))
        return given
    return "ALL" if options.all and options.scope == "animation" else "USED"


def _bake_in_file_axes(job: Job, names: list[str], opened: scenes.Opened) -> list[Remark]:
    """Give baked objects the axes of an FBX output, in which Blender's would be a rotation."""
    axes, view_layer, named = opened.source.axes, present(bpy.context.view_layer), set(names)
    view_layer.update()
    baked = [obj for obj in view_layer.objects if obj.name in named and _has_world_axes(obj)]
    if job.output.suffix.lower() != ".fbx" or not baked or (axes == np.eye(3)).all():
        return []
    steps = Steps.of(Quaternion.from_matrix(axes))
    report = api.apply(
        baked, steps, pivot="INDIVIDUAL_ORIGINS", affect="ORIGIN", scope="ANIMATION", actions="ALL"
    )
    reason = "in the file's own axes it keeps a rotation, because "
    return [*report.warnings, *(Remark(it.name, "not-kept", reason + it.reason) for it in report.skipped)]


def _has_world_axes(obj: Object) -> bool:
    axes = np.array(obj.matrix_world)[:3, :3]
    is_diagonal = np.allclose(axes, np.diag(np.diag(axes)), atol=1e-5 * np.abs(axes).max())
    return is_diagonal and obj.type not in ("CAMERA", "LIGHT")


def _location(parsed: ParsedRotation, opened: scenes.Opened) -> Vector | None:
    """That of the text, in the units of the open scene."""
    if parsed.pose is None or parsed.pose.location is None:
        return None
    scene = present(bpy.context.scene)
    if note := units.note(scene):
        opened.notes.append(Remark(scene.name, "read-as", note))
    return units.from_metres(parsed.pose.location, scene)


def _open(job: Job) -> tuple[Sequence[Item], scenes.Opened]:
    with terminal.activity("Opening"):
        opened = scenes.load(job.source, job.output)
    if bpy.context.mode not in ("OBJECT", "POSE"):
        mode = bpy.context.mode.lower().replace("_", " ")
        reason = f"the file was saved in {mode} mode; switched to object mode"
        opened.notes.append(Remark(present(job.source).name, "mode-changed", reason))
        bpy.ops.object.mode_set(mode="OBJECT")
    items, notes = choose(job.options)
    opened.notes += notes
    require_workable(job, items, opened)
    return items, opened


def _finish_rotation(job: Job, report: Report, opened: scenes.Opened) -> None:
    if not report.turned:
        refuse(job, report, "rotated")
    job.result.add_rotation(job.rotation.quaternion())
    _finish(job, report, opened, "turned")


def _finish(job: Job, report: Report, opened: scenes.Opened, verb: str) -> None:
    whole = replace(report, warnings=opened.warnings + report.warnings, notes=report.notes + opened.notes)
    finish(job, whole, verb, partial(scenes.write, job.output, opened))
