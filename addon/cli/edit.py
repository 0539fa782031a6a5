"""The commands that open a scene, change it and save it."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext
from typing import TypeVar, get_args

import bpy

from .. import api
from ..core.errors import ExactRotateError
from ..core.steps import NO_ROTATION, Vector
from ..formats.poses import ParsedRotation, read_rotation
from ..scene.data import units
from ..scene.data.items import Item, present
from ..scene.report import Remark, Report, add_remarks, by_reason, listed, set_last_report
from ..scene.settings import ActionChoice, Affect, Easing, Pivot, RotationMode, Scope, Space, SquareAffect
from ..scene.targets import selection
from . import files, terminal
from .calculate import offering_readings
from .output import Result, numbers

_Choice = TypeVar("_Choice", bound=str)


def apply(options: Namespace) -> Result:
    parsed = _rotation(options, locating=options.set and not options.keep_location)
    space, scope = _spelled(options.space, get_args(Space)), _spelled(options.scope, get_args(Scope))
    items, of_file = _open(options)
    location = _location(parsed) if options.set and not options.keep_location else None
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
            pivot, point = _pivot(options)
            affect = _spelled(options.affect, get_args(Affect))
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
                actions=_spelled(options.actions, get_args(ActionChoice)),
                mirror=options.mirror,
                progress=progress,
            )
        if options.bake and report.turned:
            baked = api.bake_transform(items, progress=progress)
            known = {*report.skipped, *report.warnings, *report.notes}
            add_remarks(
                report, [it for it in (*baked.skipped, *baked.warnings, *baked.notes) if it not in known]
            )
            set_last_report(report)
    return _finish_rotation(options, report, of_file, parsed)


def animate(options: Namespace) -> Result:
    parsed = _rotation(options)
    pivot, point = _pivot(options)
    start, end = options.frames
    items, of_file = _open(options)
    with terminal.activity("Rotating") as progress:
        report = api.animate(
            items,
            parsed.steps_to_animate,
            space=_spelled(options.space, get_args(Space)),
            pivot=pivot,
            point=point,
            frame_start=start,
            frame_end=end,
            easing=_spelled(options.easing, get_args(Easing)),
            repeat=options.repeat,
            progress=progress,
        )
    return _finish_rotation(options, report, of_file, parsed)


def square_up(options: Namespace) -> Result:
    affect, scope = _spelled(options.affect, get_args(SquareAffect)), _spelled(options.scope, get_args(Scope))
    items, of_file = _open(options)
    with terminal.activity("Squaring up"):
        report = api.square_up(items, affect=affect, scope=scope)
    _require_turned(report)
    return _finish(options, report, of_file, Result(), "turned")


def bake_transform(options: Namespace) -> Result:
    items, of_file = _open(options)
    with terminal.activity("Baking") as progress:
        report = api.bake_transform(items, scale=options.scale, progress=progress)
    if not report.turned:
        _tell(report.skipped, "skipped")
        raise ExactRotateError("nothing was baked, so nothing was written")
    return _finish(options, report, of_file, Result(), "baked")


def convert_rotation_mode(options: Namespace) -> Result:
    mode = _spelled(options.to, get_args(RotationMode))
    items, of_file = _open(options)
    with terminal.activity("Converting") as progress:
        report = api.convert_rotation_mode(items, mode, progress=progress)
    if report.skipped and not report.turned:
        _tell(report.skipped, "skipped")
        raise ExactRotateError("nothing was converted, so nothing was written")
    # A file that has the mode already is saved all the same, so that a batch comes out complete.
    return _finish(options, report, of_file, Result(), "converted")


def repair_flips(options: Namespace) -> Result:
    items, of_file = _open(options)
    with terminal.activity("Repairing"):
        report = api.repair_flips(items, euler=options.euler)
    result = Result()
    result.add("flips", report.flips, "flips removed", str(report.flips))
    # A file without flips is saved all the same, so that a batch comes out complete.
    return _finish(options, report, of_file, result, "repaired")


COMMANDS = {
    "apply": apply,
    "animate": animate,
    "square-up": square_up,
    "bake-transform": bake_transform,
    "convert-rotation-mode": convert_rotation_mode,
    "repair-flips": repair_flips,
}


def _rotation(options: Namespace, locating: bool = False) -> ParsedRotation:
    if not options.rotate:
        return ParsedRotation(NO_ROTATION)
    with offering_readings():
        parsed = read_rotation(
            terminal.text_or_input(options.rotate[0]),
            options.tool,
            axes=options.axes,
            camera=options.camera,
            invert=options.invert,
            prefer_steps=True,  # `x: 10, y: 20, z: 30` means here what it means to `compute`.
        )
    pose = parsed.pose
    if pose:
        terminal.say("note", f"read as {pose.read_as}")
    if pose and pose.location is not None:
        fate = "set too" if locating else "left out"
        terminal.say("note", f"its location ({numbers(pose.location)}) is {fate}")
    return parsed


def _location(parsed: ParsedRotation) -> Vector | None:
    """That of the text, in the units of the open scene."""
    if parsed.pose is None or parsed.pose.location is None:
        return None
    scene = present(bpy.context.scene)
    if note := units.note(scene):
        terminal.say("note", note)
    return units.from_metres(parsed.pose.location, scene)


def _pivot(options: Namespace) -> tuple[Pivot, Vector]:
    if isinstance(options.pivot, tuple):
        return "POINT", options.pivot
    return options.pivot or "MEDIAN_POINT", (0.0, 0.0, 0.0)


def _spelled(choice: str, values: tuple[_Choice, ...]) -> _Choice:
    """A choice that argparse has checked, as the settings spell it."""
    return next(value for value in values if value == choice.upper().replace("-", "_"))


def _require_turned(report: Report) -> None:
    if not report.turned:
        _tell(report.skipped, "skipped")
        raise ExactRotateError("nothing was rotated, so nothing was written")


def _finish_rotation(
    options: Namespace, report: Report, of_file: list[Remark], parsed: ParsedRotation
) -> Result:
    _require_turned(report)
    result = Result()
    result.add_rotation(parsed.quaternion())
    return _finish(options, report, of_file, result, "turned")


def _open(options: Namespace) -> tuple[Sequence[Item], list[Remark]]:
    output = files.absolute(options.output)
    files.check_output(output)
    warnings = files.load(None if options.input is None else files.absolute(options.input), output)
    if bpy.context.mode not in ("OBJECT", "POSE"):
        mode = bpy.context.mode.lower().replace("_", " ")
        terminal.say("note", f"the file was saved in {mode} mode; switched to object mode")
        bpy.ops.object.mode_set(mode="OBJECT")
    return selection.by_name(bpy.context, options.select, options.all, options.bone), warnings


def _finish(options: Namespace, report: Report, of_file: list[Remark], result: Result, verb: str) -> Result:
    """Tell what was skipped or warned of, and save unless `--strict` forbids it."""
    warnings, notes = of_file + report.warnings, report.notes + _other_scenes(options)
    _tell(report.skipped, "skipped")
    _tell(warnings, "warning")
    _tell(notes, "note")
    if options.strict and (report.skipped or warnings):
        raise ExactRotateError("--strict allows nothing skipped or warned of, so nothing was written")
    files.save(files.absolute(options.output))
    result.saved = True
    result.add("turned", report.turned, verb, terminal.escaped(listed(report.turned)))
    result.add("skipped", [remark._asdict() for remark in report.skipped])
    result.add("warnings", [remark._asdict() for remark in warnings])
    result.add("notes", [remark._asdict() for remark in notes])
    result.rows.append(("saved", terminal.escaped(options.output)))
    return result


def _other_scenes(options: Namespace) -> list[Remark]:
    """`--all` means one scene. These are the others, as far as they have objects of their own."""
    if not options.all:
        return []
    scene = present(bpy.context.scene)
    chosen = set(scene.objects)
    reason = f"this scene has objects that were left out, since --all means those of '{scene.name}'"
    others = [other for other in bpy.data.scenes if not chosen.issuperset(other.objects)]
    return [Remark(other.name, "other-scenes", reason) for other in others]


def _tell(remarks: list[Remark], kind: str) -> None:
    for reason, names in by_reason(remarks).items():
        terminal.say(kind, f"{listed(names)}: {reason}")
