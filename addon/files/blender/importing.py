"""From a file to the open scene, with nothing lost unsaid."""

import tempfile
from contextlib import nullcontext
from pathlib import Path

import bpy
import numpy as np

from ...core.errors import ExactRotateError
from ...scene.data import bulk
from .animation import default_pose, timing
from .jobs import Import, Source
from .scan.contents import check_size, damaged
from .table import Format


def load(path: Path, row: Format, output: Path | None) -> Source:
    """Make the file the open scene."""
    if row.name != "glTF":  # Its reader has limits of its own.
        check_size(path)
    source = Source(path, row.scan(path))
    job = import_scanned(path, source, row, output.suffix.lower() if output else ".blend")
    if not bpy.data.objects:
        raise ExactRotateError("Blender finds no objects in it; choose another file")
    for mesh in bpy.data.meshes:
        if not np.isfinite(bulk.points(mesh.vertices)).all():
            raise damaged(f"a vertex of '{mesh.name}' has a coordinate that is not a finite number")
    for thing in source.contents.unsupported:
        job.remark("not-imported", f"Blender does not import {thing}")
    dropped = source.contents.faces - sum(len(mesh.polygons) for mesh in bpy.data.meshes)
    if dropped > 0:
        job.remark(
            "not-imported",
            f"Blender leaves out {dropped:,} of its {source.contents.faces:,} faces, "
            "which have no area or repeat another",
        )
    if row.name in ("FBX", "BVH"):
        timing.fit_frame_range()
    return source


def import_scanned(
    path: Path, source: Source, row: Format, target: str, frame_rate: float | None = None
) -> Import:
    """`frame_rate` is for a format that has none."""
    bpy.ops.wm.read_homefile(use_factory_startup=True, use_empty=True)
    if frame_rate:
        timing.set_frame_rate(frame_rate)
    has_default_pose = row.name in ("FBX", "glTF") and target != ".blend"
    with (
        tempfile.TemporaryDirectory() as scratch,
        default_pose.kept() if has_default_pose else nullcontext(),
    ):
        job = Import(path, source, target, Path(scratch))
        row.load(job)
    return job
