"""The commands that change a model or a scene, and save it.

Where `apply` or `bake-transform` treats a whole file as one rigid body, an editor does the job. Every
other job opens the file in Blender.
"""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from ..core.errors import ExactRotateError
from ..core.report import Progress, Report, merge, set_last_report
from ..core.steps import NO_ROTATION, Steps, Vector
from ..files import paths
from ..files.editing import Edit, Editor, NeedsBlender, editor_for, may_be_solve
from ..scene.settings import ActionChoice, Pivot, Request, SquareAffect
from . import batch, flags, terminal
from .flags import Command, add_choice
from .job import FileJob, Handler, has_blender, using_blender

if TYPE_CHECKING:
    from .open_scene import OpenScene

_ZERO = (0.0, 0.0, 0.0)
# The errors of `Request` name the panel's settings. These are the same settings as flags.
_AS_FLAGS = {
    "Scope to Whole Animation": "--scope to animation",
    "Actions to In Use": "--actions to used",
    "Affect to Object": "--affect to object",
    "Move to zero": "leave out --move",
}


@dataclass(frozen=True)
class _SceneHandler:
    """Open the input in Blender, run an operation on it, and save the scene."""

    operation: Callable[[FileJob, "OpenScene", Progress], Report]
    activity: str  # labels the progress bar
    verb: str  # labels the row that lists what changed
    without_blender: Handler | None = None  # is tried first, and may raise `NeedsBlender`

    def __call__(self, job: FileJob) -> None:
        need = f"`{job.options.command}` needs Blender"
        if self.without_blender:
            try:
                return self.without_blender(job)
            except NeedsBlender as error:
                need = str(error)
        job.check_output()
        if not has_blender():
            job.check_input()  # Nobody should install Blender because of a mistyped name.
        with using_blender(need):
            from .open_scene import OpenScene

            scene = OpenScene(job)
            with terminal.activity(self.activity) as progress:
                report = self.operation(job, scene, progress)
            return scene.save(report, self.verb)


def _editor(job: FileJob, scene_flag: str = "") -> Editor:
    """The editor of the job's file. `scene_flag` is a flag of the job that no editor can follow."""
    options, source = job.options, job.source
    if source is None:
        raise NeedsBlender("no input is named, and the default scene needs Blender")
    choosing = [f"--{name}" for name in ("select", "exclude", "bone") if getattr(options, name)]
    scene_flag = choosing[0] if choosing else scene_flag
    if scene_flag and may_be_solve(source) and source.exists():
        raise ExactRotateError(
            f"{scene_flag} needs one model or scene; a camera solve is rotated as a whole, "
            "and a folder of models needs --output-dir"
        )
    editor = editor_for(source, job.output)
    if editor is None:
        old, new = source.suffix.lower(), job.output.suffix.lower()
        if new not in paths.READABLE:
            raise paths.unknown_format(job.output)
        raise NeedsBlender(
            f"a {old} needs Blender" if old == new else f"going from {old} to {new} needs Blender"
        )
    if scene_flag:
        raise NeedsBlender(f"{scene_flag} needs Blender")
    return editor


def _check_rotation(options: Namespace) -> None:
    if len(options.rotate) > 1:
        raise ExactRotateError("--rotate is given more than once: list the steps in one, as in 'x 45, y 30'")
    if re.fullmatch(r"[-+]?[xyzXYZ]", options.rotate[0]) and options.inputs:
        raise ExactRotateError(f'a value with spaces needs quotes: --rotate "{options.rotate[0]} 90"')


def _pivot(options: Namespace) -> tuple[Pivot, Vector]:
    if isinstance(options.pivot, tuple):
        return "POINT", options.pivot
    return options.pivot or "MEDIAN_POINT", _ZERO


def _add_scope(parser: ArgumentParser) -> None:
    meaning = "rotate the whole animation, or only the current pose"
    add_choice(parser, "--scope", ("animation", "pose"), meaning)


# apply


def _apply_flags(parser: ArgumentParser) -> None:
    flags.add_files(parser, f"{flags.MODEL_FILE}, or a camera solve: a COLMAP folder or a transforms.json")
    flags.add_rotation(parser, required=False)
    parser.add_argument(
        "--move",
        metavar="X,Y,Z",
        type=flags.point,
        help="a move in the world after the rotation, in Blender units. With it, --rotate may be left out",
    )
    meaning = "rotate the object, its geometry alone, or its axes alone"
    add_choice(parser, "--affect", ("object", "data", "origin"), meaning)
    _add_scope(parser)
    parser.add_argument(
        "--actions",
        type=str.lower,
        choices=("used", "active", "all"),
        help="rotate the actions in use, the active one alone, or all that fit, unassigned ones too "
        "(default: all with --all, and else used)",
    )
    parser.add_argument(
        "--set",
        action="store_true",
        help="set the orientation outright, in world or parent space, and the location if the text has one",
    )
    parser.add_argument("--keep-location", action="store_true", help="with --set, leave out that location")
    parser.add_argument(
        "--mirror",
        action="store_true",
        help="if an armature's pose has X-Mirror on, rotate the other side too",
    )
    parser.add_argument(
        "--bake",
        action="store_true",
        help="afterwards, bake objects' rotation into their data, or bones' pose into their rest pose",
    )
    flags.add_targets(parser)


def _request(options: Namespace, steps: Steps = NO_ROTATION) -> Request:
    """The flags as the engine takes them. `steps` are already inverted if `--invert` asks for that."""
    pivot, point = _pivot(options)
    x, y, z = options.move or _ZERO
    default_actions: ActionChoice = "ALL" if options.all and options.scope == "animation" else "USED"
    return Request(
        steps,
        space=options.space.upper(),
        pivot=pivot,
        point=point,
        affect=options.affect.upper(),
        scope=options.scope.upper(),
        move=(-x, -y, -z) if options.invert else (x, y, z),
        move_first=options.invert,
        actions=options.actions.upper() if options.actions else default_actions,
        mirror=options.mirror,
    )


def _check_apply(options: Namespace) -> None:
    if options.rotate:
        _check_rotation(options)
    flags.check_files(options)
    if not options.rotate and options.move is None:
        raise ExactRotateError("the following arguments are required: --rotate")
    if options.bone and options.bake and (options.scope, options.affect) != ("pose", "object"):
        raise ExactRotateError(
            "--bake takes no --bone, except to make a rotated pose the rest pose: "
            "for that, add --scope pose and leave out --affect"
        )
    if options.keep_location and not options.set:
        raise ExactRotateError("--keep-location goes with --set")
    if options.set:
        _check_set(options)
    try:
        _request(options)
    except ExactRotateError as error:
        message = str(error)
        for in_panel, as_flags in _AS_FLAGS.items():
            message = message.replace(in_panel, as_flags)
        raise ExactRotateError(message) from None


def _check_set(options: Namespace) -> None:
    given = {
        "--move": options.move is not None,
        "--pivot": options.pivot is not None,
        "--affect": options.affect != "object",
        "--actions": options.actions not in (None, "used"),
        "--mirror": options.mirror,
    }
    for flag, is_given in given.items():
        if is_given:
            raise ExactRotateError(
                f"--set gives each target the same orientation where it stands, so it takes no {flag}"
            )


def _apply_to_file(job: FileJob) -> None:
    request = _request(job.options)
    editor = _editor(job, _scene_flag(job.options, request))
    pivot = None if request.pivot == "MEDIAN_POINT" else request.point
    edit = Edit(job.rotation.quaternion(), pivot, request.move, request.move_first, job.options.bake)
    job.edit_file(editor, edit, rotates=True)


def _scene_flag(options: Namespace, request: Request) -> str:
    """The first flag that asks for more than one rigid motion of the whole file, or "" if none does."""
    if options.set:
        return "--set"
    if request.affect != "OBJECT":
        return f"--affect {options.affect}"
    if request.scope != "ANIMATION":
        return f"--scope {options.scope}"
    if request.actions == "ACTIVE":
        return "--actions active"
    if options.rotate and request.space != "WORLD":
        return f"--space {options.space}"
    if options.rotate and request.pivot not in ("MEDIAN_POINT", "WORLD", "POINT"):
        names = {value: name for name, value in flags.PIVOTS.items()}
        return f"--pivot {names[request.pivot]}"
    return ""


def _apply(job: FileJob, scene: "OpenScene", progress: Progress) -> Report:
    from .. import api

    options, rotation = job.options, job.rotation
    request = _request(options, rotation.steps)
    items = scene.items_to_rotate(
        request.affect,
        bakes=options.bake,
        sets=options.set,
        reads_shapes=request.pivot == "BOUNDING_BOX_CENTER",
    )
    with ExitStack() as stack:
        if options.bake:
            stack.enter_context(scene.baking())
            stack.enter_context(api.all_or_nothing(items))
        if options.set:
            report = api.set_orientation(
                items,
                request.steps,
                space=request.space,
                scope=request.scope,
                location=scene.location_of(rotation) if flags.sets_location(options) else None,
                read_for=rotation.read_for,
                progress=progress,
            )
        else:
            # `api.apply` inverts the steps and the move itself, so it gets them as they were typed.
            typed = {
                **vars(request),
                "steps": request.steps.inverse() if options.invert else request.steps,
                "move": options.move or _ZERO,
            }
            typed["invert"] = typed.pop("move_first")
            report = api.apply(items, **typed, progress=progress)
        if options.bake and report.turned:
            baked = api.bake_transform(items, progress=progress)
            scene.keep_file_axes(baked.turned)
            if options.bone:  # The keys are meant to overrule a pose that has become the rest pose.
                report.warnings = [it for it in report.warnings if it.code != "keys-overrule"]
            merge(report, replace(baked, turned=[]))
            set_last_report(report)
    job.require_change(report, "rotated")
    job.result.add_rotation(rotation.quaternion())
    return report


# animate


def _animate_flags(parser: ArgumentParser) -> None:
    flags.add_files(parser)
    parser.add_argument(
        "--frames", metavar="START:END", type=flags.frames, required=True, help="the first and the last frame"
    )
    flags.add_rotation(parser)
    add_choice(parser, "--easing", ("linear", "ease-in-out"), "rotate steadily, or start and stop gently")
    parser.add_argument("--repeat", action="store_true", help="go on for ever after the last frame")
    flags.add_targets(parser)


def _check_animate(options: Namespace) -> None:
    _check_rotation(options)
    flags.check_files(options)


def _animate(job: FileJob, scene: "OpenScene", progress: Progress) -> Report:
    from .. import api

    options = job.options
    pivot, point = _pivot(options)
    start, end = options.frames
    report = api.animate(
        scene.items_to_rotate("OBJECT", reads_shapes=pivot == "BOUNDING_BOX_CENTER"),
        job.rotation.steps_to_animate,
        space=options.space.upper(),
        pivot=pivot,
        point=point,
        frame_start=start,
        frame_end=end,
        easing=options.easing.upper().replace("-", "_"),
        repeat=options.repeat,
        progress=progress,
    )
    job.require_change(report, "rotated")
    job.result.add_rotation(job.rotation.quaternion())
    return report


# square-up


def _square_up_flags(parser: ArgumentParser) -> None:
    flags.add_files(parser)
    meaning = (
        "rotate the object, or give it its shape's axes. A bone always gets new axes, with Y at its child"
    )
    add_choice(parser, "--affect", ("object", "origin"), meaning)
    _add_scope(parser)
    flags.add_targets(parser)


def _square_up(job: FileJob, scene: "OpenScene", progress: Progress) -> Report:
    from .. import api

    options = job.options
    affect: SquareAffect = "ORIGIN" if options.bone else options.affect.upper()
    items = scene.items_to_rotate(affect, reads_shapes=True)
    report = api.square_up(items, affect=affect, scope=options.scope.upper())
    job.require_change(report, "rotated")
    return report


# bake-transform


def _bake_flags(parser: ArgumentParser) -> None:
    flags.add_files(parser)
    parser.add_argument("--scale", action="store_true", help="bake a uniform scale too")
    flags.add_targets(parser)


def _bake_file(job: FileJob) -> None:
    job.edit_file(_editor(job), Edit(bake=True, bake_scale=job.options.scale), rotates=False)


def _bake(job: FileJob, scene: "OpenScene", progress: Progress) -> Report:
    from .. import api

    with scene.baking():
        report = api.bake_transform(scene.items_to_bake(), scale=job.options.scale, progress=progress)
    job.require_change(report, "baked")
    scene.keep_file_axes(report.turned)
    if job.options.scale and not job.options.bone:
        # Save in the scene's unit. In any other, each top node would get a scale again.
        scene.opened.source.unit = None
    return report


# convert-rotation-mode and repair-flips. Both save a file that needs no change, so that a batch is complete.


def _convert_mode_flags(parser: ArgumentParser) -> None:
    flags.add_files(parser)
    modes = ("xyz", "xzy", "yxz", "yzx", "zxy", "zyx", "quaternion", "axis-angle")
    add_choice(parser, "--to", modes, "the new rotation mode")
    flags.add_targets(parser)


def _convert_mode(job: FileJob, scene: "OpenScene", progress: Progress) -> Report:
    from .. import api

    mode = job.options.to.upper().replace("-", "_")
    report = api.convert_rotation_mode(scene.items, mode, progress=progress)
    if report.skipped:
        job.require_change(report, "converted")
    return report


def _repair_flips_flags(parser: ArgumentParser) -> None:
    flags.add_files(parser)
    parser.add_argument("--euler", action="store_true", help="also remove wraps and flips from Euler keys")
    flags.add_targets(parser)


def _repair_flips(job: FileJob, scene: "OpenScene", progress: Progress) -> Report:
    from .. import api

    report = api.repair_flips(scene.items, euler=job.options.euler)
    job.result.add("flips", report.flips, "flips removed", str(report.flips))
    return report


COMMANDS = {
    "apply": Command(
        "rotate objects or bones in a file",
        _apply_flags,
        partial(batch.run, _SceneHandler(_apply, "Rotating", "turned", without_blender=_apply_to_file)),
        [
            'scan.ply --rotate "x 90" --output upright.ply',
            'scene.blend --rotate "x 90" --all --pivot world --output upright.blend',
            'walk.blend --select Rig --bone "arm.*" --rotate "z 20" --space local --output out.blend',
            'scene.blend --select Camera --set --rotate "Vector3(50,-30,0)" --from unity --camera '
            "--output out.blend",
            'assets --rotate "x 90" --all --pivot world --output-dir upright --report report.json',
        ],
        _check_apply,
    ),
    "animate": Command(
        "key a rotation over a range of frames",
        _animate_flags,
        partial(batch.run, _SceneHandler(_animate, "Rotating", "turned")),
        ['scene.blend --rotate "z 720" --frames 1:97 --pivot world --output spin.blend'],
        _check_animate,
    ),
    "square-up": Command(
        "line up parts by the axes of their shapes",
        _square_up_flags,
        partial(batch.run, _SceneHandler(_square_up, "Squaring up", "turned")),
        ['scan.glb --select "Part*" --output square.blend', 'walk.fbx --bone "*" --output walk.blend'],
        flags.check_files,
    ),
    "bake-transform": Command(
        "move objects' rotation into their data, or bones' pose into their rest pose",
        _bake_flags,
        partial(batch.run, _SceneHandler(_bake, "Baking", "baked", without_blender=_bake_file)),
        [
            "character.blend --all --scale --output clean.blend",
            'posed.blend --select Rig --bone "*" --output t-pose.blend',
        ],
        flags.check_files,
    ),
    "convert-rotation-mode": Command(
        "change the rotation mode, and keep the motion",
        _convert_mode_flags,
        partial(batch.run, _SceneHandler(_convert_mode, "Converting", "converted")),
        ['walk.blend --select Rig --bone "*" --to xyz --output euler.blend'],
        flags.check_files,
    ),
    "repair-flips": Command(
        "remove sign flips from quaternion keys",
        _repair_flips_flags,
        partial(batch.run, _SceneHandler(_repair_flips, "Repairing", "repaired")),
        ["mocap.blend --all --output repaired.blend"],
        flags.check_files,
    ),
}
