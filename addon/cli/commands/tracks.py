"""The commands `import-track` and `export-track`."""

from dataclasses import replace
from functools import partial
from typing import get_args

import bpy
from bpy.types import Object

from ... import api
from ...core.errors import ExactRotateError
from ...core.report import Remark, Report, listed
from ...files import paths
from ...files.blender import scenes
from ...files.saving import Drafts
from ...files.tracks import draft_track, output_format, output_path
from ...scene.data import python_drivers
from ...scene.data.items import present
from ...scene.data.samples import Imported
from ...scene.settings import PosesOf, Up
from ...scene.targets import selection
from .. import terminal
from ..finish import finish, refuse
from ..job import Job
from .options import spelled


def import_track(job: Job) -> None:
    options, track = job.options, paths.absolute(job.options.track)
    if job.source is None:
        bpy.ops.wm.read_homefile(use_factory_startup=True, use_empty=True)
        scene, opened = present(bpy.context.scene), scenes.Opened()
        scene.frame_start = scene.frame_end = max(options.frame_start, 0)  # The import extends this.
    else:
        opened = scenes.load(job.source, job.output)
    with terminal.activity("Importing") as progress:
        report = api.import_track(
            [_one_object(options.select)] if options.select else [],
            track,
            format=options.format,
            forward=spelled(options.forward, get_args(PosesOf)),
            frame_start=options.frame_start,
            up=next(axis for axis in get_args(Up) if axis == options.up.upper()),
            progress=progress,
        )
    if not report.turned:
        refuse(job, report, "imported")
    if job.source is None:
        first_frame = present(Imported.of(bpy.data.objects[report.turned[0]])).frames[0]
        scene.frame_start = max(int(first_frame), 0)  # Numbered images start at their first number.
        report = replace(report, notes=[note for note in report.notes if note.code != "scene-changed"])
    job.result.add("created", report.created)
    finish(job, _with_remarks(report, opened), "keyed", partial(scenes.write, job.output, opened))


def export_track(job: Job) -> None:
    options, source = job.options, present(job.source)
    format = output_format(options.format, job.output)
    if job.output.exists() and source.exists() and job.output.samefile(source):
        raise ExactRotateError(f"the track would replace {source}; choose another --output")
    output = output_path(job.output, format)
    paths.check_output(output / "images.txt" if output.is_dir() else output)
    opened = scenes.load(source, None)
    scenes.require_unused(output)
    obj = _one_object(options.select)
    writes_lens = obj.type == "CAMERA" and format in ("colmap", "nerf")
    python_drivers.require_independent([obj], with_data=writes_lens)
    with terminal.activity("Sampling") as progress:
        track, report = api.sampled_track(obj, format, not options.scene_frames, progress)

    def write(drafts: Drafts) -> list[Remark]:
        drafts.output = output  # A folder may stand for its transforms.json, and images.txt for its folder.
        return [Remark(report.turned[0], "track-file", note) for note in draft_track(track, format, drafts)]

    job.result.add("poses", len(track))
    finish(job, _with_remarks(report, opened), "exported", write)


COMMANDS = {"import-track": import_track, "export-track": export_track}


def _one_object(pattern: str | None) -> Object:
    """The one with that name or, with no name, the saved selection."""
    found = [
        it for it in selection.by_name(bpy.context, [pattern] if pattern else []) if isinstance(it, Object)
    ]
    if len(found) != 1:
        chosen = listed([obj.name for obj in found]) or "bones"
        raise ExactRotateError(
            f"a track belongs to one object, but these are chosen: {chosen}; name one with --select"
        )
    return found[0]


def _with_remarks(report: Report, opened: scenes.Opened) -> Report:
    return replace(report, warnings=opened.warnings + report.warnings, notes=report.notes + opened.notes)
