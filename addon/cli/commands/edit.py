"""The commands that open a scene, change it and save it."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import get_args

import bpy

from ... import api
from ...core.report import Report, add_remarks, set_last_report
from ...core.steps import Vector
from ...files.blender import scenes
from ...notation.poses import ParsedRotation
from ...scene.data import units
from ...scene.data.items import Item, present
from ...scene.settings import ActionChoice, Affect, Easing, RotationMode, Scope, Space, SquareAffect
from .. import terminal
from ..finish import finish, refuse
from ..job import Job
from .choosing import choose
from .options import pivot_of, sets_location, spelled


def apply(job: Job) -> None:
    options = job.options
    parsed = job.rotation
    space, scope = spelled(options.space, get_args(Space)), spelled(options.scope, get_args(Scope))
    items, opened = _open(job)
    location = _location(parsed) if sets_location(options) else None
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
                actions=spelled(options.actions, get_args(ActionChoice)),
                mirror=options.mirror,
                progress=progress,
            )
        if options.bake and report.turned:
            baked = api.bake_transform(items, progress=progress)
            opened.source.baked = baked.turned
            known = {*report.skipped, *report.warnings, *report.notes}
            add_remarks(
                report, [it for it in (*baked.skipped, *baked.warnings, *baked.notes) if it not in known]
            )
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
    opened.source.baked = report.turned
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


def _location(parsed: ParsedRotation) -> Vector | None:
    """That of the text, in the units of the open scene."""
    if parsed.pose is None or parsed.pose.location is None:
        return None
    scene = present(bpy.context.scene)
    if note := units.note(scene):
        terminal.say("note", note)
    return units.from_metres(parsed.pose.location, scene)


def _open(job: Job) -> tuple[Sequence[Item], scenes.Opened]:
    opened = scenes.load(job.source, job.output)
    if bpy.context.mode not in ("OBJECT", "POSE"):
        mode = bpy.context.mode.lower().replace("_", " ")
        terminal.say("note", f"the file was saved in {mode} mode; switched to object mode")
        bpy.ops.object.mode_set(mode="OBJECT")
    items, notes = choose(job.options)
    opened.notes += notes
    return items, opened


def _finish_rotation(job: Job, report: Report, opened: scenes.Opened) -> None:
    if not report.turned:
        refuse(job, report, "rotated")
    job.result.add_rotation(job.rotation.quaternion())
    _finish(job, report, opened, "turned")


def _finish(job: Job, report: Report, opened: scenes.Opened, verb: str) -> None:
    whole = replace(report, warnings=opened.warnings + report.warnings, notes=report.notes + opened.notes)
    finish(job, whole, verb, partial(scenes.write, job.output, opened))
