"""The commands that open a scene, change it and save it."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar, get_args

import bpy

from ..core.errors import ExactRotateError
from ..core.steps import Steps
from ..formats.poses import ParsedRotation, read_rotation
from ..scene.data import units
from ..scene.report import Progress, Remark, Report, by_reason, listed
from ..scene.settings import Affect, Easing, Request, Scope, Space, Timing
from ..scene.targets import selection
from ..scene.targets.base import Targets
from . import files, terminal
from .calculate import offering_readings
from .output import Result, numbers

_Choice = TypeVar("_Choice", bound=str)

# By whether the text was read as a camera's, what to tell an item of the other kind.
_MISREAD = {
    False: "if the text is a camera's or a light's, add --camera: their forward axis differs",
    True: "unless it stands for a camera or a light, leave out --camera: their forward axis differs",
}


def apply(options: Namespace) -> Result:
    parsed = _rotation(options, locating=options.set and not options.keep_location)
    pose = parsed.pose
    turn = replace(
        _turn(parsed.steps, options),
        affect=_spelled(options.affect, get_args(Affect)),
        scope=_spelled(options.scope, get_args(Scope)),
    )
    if not options.set:
        return _change(options, lambda targets, progress: targets.turn(turn, progress), parsed)

    def orient(targets: Targets, progress: Progress) -> Report:
        location = None
        if pose and pose.location is not None and not options.keep_location:
            location = units.from_metres(pose.location, targets.scene)
            if note := units.note(targets.scene):
                terminal.say("note", note)
        report = targets.orient(turn, location, progress)
        if parsed.read_for != "ANY":
            for_camera = parsed.read_for == "CAMERA"
            aimed = {item.name for item in bpy.data.objects if item.type in ("CAMERA", "LIGHT")}
            misread = (name for name in report.turned if (name in aimed) != for_camera)
            report.warnings += [Remark(name, _MISREAD[for_camera]) for name in misread]
        return report

    return _change(options, orient, parsed)


def animate(options: Namespace) -> Result:
    parsed = _rotation(options)
    start, end = options.frames
    turn, timing = (
        _turn(parsed.steps_to_animate, options),
        Timing(start, end, _spelled(options.easing, get_args(Easing))),
    )
    return _change(options, lambda targets, progress: targets.animate(turn, timing, progress), parsed)


def repair_flips(options: Namespace) -> Result:
    targets, warnings = _open(options)
    with terminal.activity("Repairing"):
        report, flips = targets.repair_flips()
    result = Result()
    result.add("flips", flips, "flips removed", str(flips))
    # A file without flips is saved all the same, so that a batch comes out complete.
    return _finish(options, report, warnings, result, "repaired")


COMMANDS = {"apply": apply, "animate": animate, "repair-flips": repair_flips}


def _rotation(options: Namespace, locating: bool = False) -> ParsedRotation:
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


def _turn(steps: Steps, options: Namespace) -> Request:
    turn = Request(steps, space=_spelled(options.space, get_args(Space)))
    if isinstance(options.pivot, tuple):
        return replace(turn, pivot="POINT", point=options.pivot)
    return replace(turn, pivot=options.pivot or turn.pivot)


def _spelled(choice: str, values: tuple[_Choice, ...]) -> _Choice:
    """A choice that argparse has checked, as the settings spell it."""
    return next(value for value in values if value == choice.upper().replace("-", "_"))


def _change(
    options: Namespace, work: Callable[[Targets, Progress], Report], parsed: ParsedRotation
) -> Result:
    targets, warnings = _open(options)
    with terminal.activity("Rotating") as progress:
        report = work(targets, progress)
    if not report.turned:
        _tell(report.skipped, "skipped")
        raise ExactRotateError("nothing was rotated, so nothing was written")
    result = Result()
    result.add_rotation(parsed.quaternion())
    return _finish(options, report, warnings, result, "turned")


def _open(options: Namespace) -> tuple[Targets, list[Remark]]:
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
    warnings = of_file + report.warnings
    _tell(report.skipped, "skipped")
    _tell(warnings, "warning")
    if options.strict and (report.skipped or warnings):
        raise ExactRotateError("--strict allows nothing skipped or warned of, so nothing was written")
    files.save(files.absolute(options.output))
    result.add("turned", report.turned, verb, listed(report.turned))
    result.add("skipped", [remark._asdict() for remark in report.skipped])
    result.add("warnings", [remark._asdict() for remark in warnings])
    result.rows.append(("saved", options.output))
    return result


def _tell(remarks: list[Remark], kind: str) -> None:
    for reason, names in by_reason(remarks).items():
        terminal.say(kind, f"{listed(names)}: {reason}")
