"""The commands `import-track` and `export-track`. Each has one input and one output."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..core.errors import ExactRotateError
from ..core.report import Remark
from ..files import paths
from ..files.saving import Drafts
from ..files.tracks import FORMATS, draft_track, output_format, output_path
from . import batch, terminal
from .flags import Command, add_checks, add_choice
from .job import FileJob, using_blender

_FORMATS = ", ".join(FORMATS)


def _import_flags(parser: ArgumentParser) -> None:
    parser.add_argument("track", metavar="TRACK", help="a file of poses, or the folder of a COLMAP model")
    parser.add_argument(
        "--into", dest="inputs", metavar="IN", nargs=1, default=[], help="the scene (default: an empty one)"
    )
    parser.add_argument(
        "--select",
        metavar="NAME",
        help="the object of IN that gets the keys (default: a new camera or empty)",
    )
    parser.add_argument("--output", metavar="OUT", required=True, help="the scene to write; it may be IN")
    parser.add_argument(
        "--format", default="AUTO", help=f"{_FORMATS}, or a variant that an error offers (default: detect it)"
    )
    add_choice(
        parser,
        "--forward",
        ("auto", "object", "camera", "opengl-camera"),
        "whose poses they are; auto goes by --select or the format",
    )
    parser.add_argument(
        "--frame-start", metavar="FRAME", type=int, default=1, help="the frame of the first pose (default: 1)"
    )
    axes = ("file", "x", "y", "z", "-x", "-y", "-z")
    add_choice(
        parser, "--up", axes, "the file's axis that is to point up; file keeps the axes, except for PX4"
    )
    add_checks(parser)
    parser.set_defaults(output_dir=None)


def _check_import(options: Namespace) -> None:
    if options.select and not options.inputs:
        raise ExactRotateError("--select names an object of a scene, so it needs --into")


def _import(job: FileJob) -> None:
    job.check_output()
    with using_blender("`import-track` needs Blender"):
        _import_in_blender(job)


def _import_in_blender(job: FileJob) -> None:
    import bpy

    from .. import api
    from ..files.blender import scenes
    from ..scene.data.items import present
    from ..scene.data.tracks import Imported
    from .open_scene import one_object, save_scene

    options, track = job.options, paths.absolute(job.options.track)
    if job.source is None:
        bpy.ops.wm.read_homefile(use_factory_startup=True, use_empty=True)
        scene, opened = present(bpy.context.scene), scenes.Opened()
        scene.frame_start = scene.frame_end = max(options.frame_start, 0)  # The import extends this.
    else:
        opened = scenes.load(job.source, job.output)
    with terminal.activity("Importing") as progress:
        report = api.import_track(
            [one_object(options.select)] if options.select else [],
            track,
            format=options.format,
            forward=options.forward.upper().replace("-", "_"),
            frame_start=options.frame_start,
            up=options.up.upper(),
            progress=progress,
        )
    job.require_change(report, "imported")
    if job.source is None:
        first_frame = present(Imported.of(bpy.data.objects[report.turned[0]])).frames[0]
        scene.frame_start = max(int(first_frame), 0)  # Numbered images start at their first number.
        report = replace(report, notes=[note for note in report.notes if note.code != "scene-changed"])
    job.result.add("created", report.created)
    save_scene(job, opened, report, "keyed")


def _export_flags(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", metavar="IN", nargs=1, help="the scene")
    parser.add_argument(
        "--select", metavar="NAME", help="the object to export (default: the saved selection)"
    )
    parser.add_argument(
        "--format", default="AUTO", help=f"{_FORMATS} (default: by the name of OUT, or else tum)"
    )
    parser.add_argument(
        "--output", metavar="OUT", required=True, help="the file to write, or COLMAP's folder"
    )
    parser.add_argument(
        "--scene-frames",
        action="store_true",
        help="write the scene's frames in Blender's world, even for a track that was imported",
    )
    add_checks(parser)
    parser.set_defaults(output_dir=None)


def _export(job: FileJob) -> None:
    source = paths.absolute(job.options.inputs[0])
    format = output_format(job.options.format, job.output)
    if job.output.exists() and source.exists() and job.output.samefile(source):
        raise ExactRotateError(f"the track would replace {source}; choose another --output")
    # A folder may stand for its transforms.json, and images.txt for its folder.
    output = output_path(job.output, format)
    paths.check_output(output / "images.txt" if output.is_dir() else output)
    with using_blender("`export-track` needs Blender"):
        _export_in_blender(job, format, output)


def _export_in_blender(job: FileJob, format: str, output: Path) -> None:
    from .. import api
    from ..files.blender import scenes
    from ..scene.data import python_drivers
    from .open_scene import one_object, with_remarks

    options = job.options
    opened = scenes.load(job.source, None)
    scenes.require_unused(output)
    obj = one_object(options.select)
    writes_lens = obj.type == "CAMERA" and format in ("colmap", "nerf")
    python_drivers.require_independent([obj], with_data=writes_lens)
    with terminal.activity("Sampling") as progress:
        track, report = api.sampled_track(obj, format, not options.scene_frames, progress)

    def write(drafts: Drafts) -> list[Remark]:
        return [Remark(report.turned[0], "track-file", note) for note in draft_track(track, format, drafts)]

    job.result.add("poses", len(track))
    job.save(with_remarks(report, opened), "exported", write, output)


COMMANDS = {
    "import-track": Command(
        "key a camera or an object from a file of poses",
        _import_flags,
        partial(batch.run, _import),
        [
            "sparse/0 --up -y --output solve.blend",
            "log.csv --into scene.blend --select Drone --output out.blend",
        ],
        _check_import,
    ),
    "export-track": Command(
        "write the motion of a camera or an object as a file of poses",
        _export_flags,
        partial(batch.run, _export),
        ["scene.blend --select Camera --format tum --output camera.txt"],
    ),
}
