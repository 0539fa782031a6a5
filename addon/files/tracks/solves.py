"""A whole camera solve, as a COLMAP model or a transforms.json: moving it, and writing a track back into it.

Both change only poses, points and edited lenses. Ids, camera models and all that we do not know stay.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import ExactRotateError
from ...core.quaternion import Quaternion
from ...core.report import Remark, Report, add_remarks, listed
from ...core.rigid import RigidTransform
from ...core.track import Lens, Track, lens_rows
from .. import paths, ply
from ..editing import Z_UP, Edit
from ..saving import Drafts
from ..side_files import SideFiles
from . import colmap, nerf, poses
from .choices import Choices
from .colmap import Intrinsics, Model, ModelImage
from .table import read_text

# Gaussian splatting keeps a copy of a model's points under this name, and reads it in their place.
_CLOUD = "points3D.ply"
_PROJECT = "project.ini"
# Blender's default camera, 50 mm on a 36 mm sensor, at its default resolution.
_DEFAULT_LENS = Lens(1920 * 50 / 36, 1920 * 50 / 36, 960, 540, 1920, 1080)
# The error of a round trip through Blender's float32: an angle in radians, or a length as a part of its size.
_ROUNDING = 4e-6
# In metres. Import Track moves a solve that is far out to the origin, so no location is rounded more.
_FAR = 2048
_STILL = RigidTransform(Quaternion.identity(), (0, 0, 0))
_NOT_RIGID = "the cameras were not rotated and moved as a whole"
_KEEP_ADVICE = "choose another name, or rotate the solve itself with the command `apply`"


def is_solve(path: Path) -> bool:
    """Whether it is the folder of a COLMAP model, or a transforms.json under any name."""
    if path.is_dir():
        return bool(colmap.find(path, "images") and colmap.find(path, "cameras"))
    return path.suffix.lower() == ".json" and _transforms_at(path) is not None


def edit(source: Path, job: Edit, drafts: Drafts) -> Report:
    """The default pivot is the origin, as for a PLY, so a splat that is rotated alike stays in line."""
    motion = job.motion(Z_UP)
    if source.is_dir():
        _require_model(source, drafts.output)
        colmap.read(source, Choices("colmap"))  # This refuses a damaged model.
        remarks = _draft_moved_model(source, motion, drafts)
    else:
        document = nerf.parse(read_text(source).text)
        if drafts.output.suffix.lower() != ".json":
            raise ExactRotateError(
                "a transforms.json can only be written as JSON; end the output's name in .json"
            )
        _replaced_transforms(drafts.output)
        remarks = _draft_transforms(document, source, motion, drafts)
        if document.top.get("orientation_override") != "none":
            reason = 'nerfstudio levels the poses again, unless the file has "orientation_override": "none"'
            remarks.append(Remark(source.name, "track-file", reason))
    report = Report(turned=[source.stem])
    add_remarks(report, remarks)
    return report


def write_colmap(track: Track, drafts: Drafts, notes: list[str]) -> None:
    """`drafts.output` is the model's folder."""
    source = track.source if track.source and track.source.format == "colmap" else None
    model = Model.of(source) if source else None
    if source and model and tuple(image.name for image in model.images) == track.names:
        model = _with_lenses(model, track, notes)
        motion = _motion_of_points(source.path, model, track, notes)
        if motion is not None:
            _require_nothing_lost(model, drafts.output, is_whole=True)
            notes.append(f"The model is a copy of {source.path.parent}, whose points follow the track.")
            notes += _sentences(_draft_moved_model(source.path.parent, motion, drafts))
            return
    else:
        model = _pinhole_model(track, notes)
    if any(len(image.name.split()) > 1 for image in model.images):
        notes.append("Some image names have spaces, at which COLMAP cuts a name off; rename those images.")
    _require_nothing_lost(model, drafts.output, is_whole=False)
    names = ["cameras.txt", "images.txt", "points3D.txt"]
    colmap.write(model, track, *(drafts.beside(drafts.output / name) for name in names))
    _remove_other_files(names, drafts)


def write_nerf(track: Track, drafts: Drafts, notes: list[str]) -> None:
    old, original = _replaced_transforms(drafts.output), _original_transforms(track)
    if original and original.source:
        document = nerf.parse(original.source.content)
        if original.lenses:
            takes_lenses = not _same_lenses(original.lenses, track.lenses)
        else:
            takes_lenses = not nerf.describes_lens(document)
        if track.lenses and takes_lenses:
            nerf.set_lenses(document, nerf.in_track_order(document), track.lenses)
        motion = _motion(original.poses, track.poses)
        if motion is None:
            motion = _STILL
            nerf.set_poses(document, track)
            if not _is_retouched(original.poses, track.poses) and document.top.pop("ply_file_path", None):
                notes.append(f"The file has no point cloud, because {_NOT_RIGID}.")
        notes += _sentences(_draft_transforms(document, original.source.path, motion, drafts))
    else:
        document = nerf.of_track(track, notes)
        document.write(drafts.beside(drafts.output))
    lost = sorted(old.keys - document.keys - nerf.LENS_KEYS) if old else []
    if lost:
        raise ExactRotateError(f"the file that is there would lose {listed(lost)}; {_KEEP_ADVICE}")


def _original_transforms(track: Track) -> Track | None:
    """The track as its source has it. The file is read again if it exists, since its cloud may have moved."""
    source = track.source
    if source is None or source.format != "nerf":
        return None
    now = _transforms_at(source.path)
    for content in filter(None, [now and json.dumps(now.top, indent=now.indent), source.content]):
        with suppress(ExactRotateError):
            original = nerf.read(content, source.path)
            if (original.names, len(original)) == (track.names, len(track)):
                return original
    return None


def _motion_of_points(
    images_file: Path, model: Model, track: Track, notes: list[str]
) -> RigidTransform | None:
    """The motion from the track's source model to the track. None if no points or rigs can follow it."""
    original, folder = _model_at(images_file), images_file.parent
    if original is None or original.source is None:
        notes.append(f"The model has no points, because {images_file} can no longer be read.")
        return None
    if images_file.name not in colmap.MODEL_FILES or not (
        colmap.has_points(folder) or colmap.has_rigs(folder)
    ):
        return None
    motion = _motion(original.poses, track.poses) if Model.of(original.source) == model else None
    if motion is None:
        notes.append(f"The model has no points or rigs, because a lens has changed, or {_NOT_RIGID}.")
    return motion


def _require_model(source: Path, output: Path) -> None:
    if not is_solve(source):
        inside = [*colmap.models_in(source), *nerf.files_in(source)]
        solve = f"name its solve {inside[0]}, or " if inside and inside[0] != source else ""
        raise ExactRotateError(
            f"it is a folder, and no COLMAP model; {solve}use --output-dir to work on all of its files"
        )
    if not output.is_dir() and (output.exists() or output.suffix.lower() in (*paths.READABLE, ".json")):
        raise ExactRotateError("a COLMAP model can only be written as a folder; name one as the output")


def _draft_moved_model(folder: Path, motion: RigidTransform, drafts: Drafts) -> list[Remark]:
    """Its text and its binary files both move, and so does `frames`, whose poses overrule `images`."""
    names = [name for name in (*colmap.MODEL_FILES, _CLOUD) if (folder / name).is_file()]
    remarks: list[Remark] = []
    for name in names:
        file, draft = folder / name, drafts.beside(drafts.output / name)
        try:
            if motion is _STILL:
                shutil.copyfile(file, draft)
            elif name == _CLOUD:
                remarks += ply.write_rotated(file, draft, motion)
            else:
                colmap.write_moved(file, draft, motion)
        except ExactRotateError as error:
            raise ExactRotateError(f"{name}: {error}") from None
    if (folder / _PROJECT).is_file() and not (drafts.output / _PROJECT).exists():
        shutil.copyfile(folder / _PROJECT, drafts.beside(drafts.output / _PROJECT))
    _remove_other_files(names, drafts)
    return remarks


def _remove_other_files(written: list[str], drafts: Drafts) -> None:
    """Remove the old model's other files, which would overrule the new ones or be read with them."""
    if not colmap.find(drafts.output, "images"):
        for name in (*colmap.MODEL_FILES, _CLOUD):
            if (drafts.output / name).exists():
                raise ExactRotateError(f"the output's folder has a {name} of no model; choose another folder")
    elif _model_at(drafts.output) is None:
        raise ExactRotateError(
            "the output's folder has files that are no COLMAP model; choose another folder"
        )
    for name in (*colmap.MODEL_FILES, _CLOUD):
        if name not in written and (drafts.output / name).is_file():
            drafts.remove(drafts.output / name)


def _model_at(path: Path) -> Track | None:
    with suppress(ExactRotateError, OSError):
        return colmap.read(path, Choices("colmap"))
    return None


def _require_nothing_lost(model: Model, folder: Path, is_whole: bool) -> None:
    """Refuse to lose part of the model in `folder`. `is_whole` means that the new one has points and rigs."""
    track = _model_at(folder) if colmap.find(folder, "images") else None
    if track is None or track.source is None:
        return
    old = Model.of(track.source)
    has_same_ids = {(it.id, it.name) for it in old.images} <= {(it.id, it.name) for it in model.images}
    counts_from_one = [it.id for it in old.images] == list(range(1, len(old.images) + 1))
    kept_models = {"PINHOLE", *(camera.model for camera in model.cameras.values())}
    is_replaced_whole = is_whole and has_same_ids
    losses = {
        "points": not is_replaced_whole and (colmap.has_points(folder) or (folder / _CLOUD).exists()),
        "rigs": not is_replaced_whole and colmap.has_rigs(folder),
        "image ids": not (has_same_ids or counts_from_one),
        "camera models": any(camera.model not in kept_models for camera in old.cameras.values()),
    }
    lost = [what for what, is_lost in losses.items() if is_lost]
    if lost:
        raise ExactRotateError(f"the model that is there would lose its {listed(lost)}; {_KEEP_ADVICE}")


def _pinhole_model(track: Track, notes: list[str]) -> Model:
    names, lenses = poses.image_names(track, notes), _sized_lenses(track, notes)
    ids = {lens: number for number, lens in enumerate(dict.fromkeys(lenses), 1)}
    images = [ModelImage(index + 1, ids[lenses[index]], name) for index, name in enumerate(names)]
    return Model(images, {number: Intrinsics.pinhole(lens) for lens, number in ids.items()})


def _with_lenses(model: Model, track: Track, notes: list[str]) -> Model:
    """A camera keeps its id. If its images now have different lenses, the further ones get new cameras."""
    if model.cameras:
        old = model.lenses([])
        if old is None or track.lenses is None or _same_lenses(old, track.lenses):
            return model
    ids: dict[tuple[int, Lens], int] = {}
    cameras: dict[int, Intrinsics] = {}
    images, first_free = [], max([*model.cameras, *(image.camera for image in model.images)]) + 1
    for image, lens in zip(model.images, _sized_lenses(track, notes), strict=True):
        free = first_free + len(ids) if image.camera in cameras else image.camera
        number = ids.setdefault((image.camera, lens), free)
        cameras[number] = model.cameras.get(image.camera, Intrinsics.pinhole(lens)).with_lens(lens)
        images.append(image._replace(camera=number))
    return Model(images, cameras)


def _sized_lenses(track: Track, notes: list[str]) -> list[Lens]:
    if track.lenses is None:
        notes.append("The track has no lenses, so the model has Blender's default: 50 mm, at 1920 × 1080.")
        return [_DEFAULT_LENS] * len(track)
    if not all(lens.has_size for lens in track.lenses):
        notes.append("The track has a field of view but no image size, so the model has 1920 × 1080 pixels.")
    width = _DEFAULT_LENS.width
    return [
        lens if lens.has_size else replace(_DEFAULT_LENS, fx=lens.fx * width, fy=lens.fy * width)
        for lens in track.lenses
    ]


def _same_lenses(old: Sequence[Lens], new: Sequence[Lens] | None) -> bool:
    rows = lens_rows(old)
    return new is None or bool((np.abs(lens_rows(new) - rows) <= _ROUNDING * rows.max(axis=1)[:, None]).all())


def _motion(old: RigidTransform, new: RigidTransform) -> RigidTransform | None:
    """The one motion of the world that takes every old pose to its new one, if there is such."""
    rotation = (new.rotation @ old.rotation.conjugate()).mean()
    fitted = RigidTransform(rotation, (new.location - rotation.rotate(old.location)).mean(axis=0))
    size = max(np.abs(old.location).max(), np.abs(new.location).max())
    tolerance = _ROUNDING * min(size, np.ptp(old.location, axis=0).max() + _FAR)
    for motion in (_STILL, fitted):
        moved = motion @ old
        is_in_place = np.abs(moved.location - new.location).max() <= tolerance
        if is_in_place and moved.rotation.angle_to(new.rotation).max() <= _ROUNDING:
            return motion
    return None


def _is_retouched(old: RigidTransform, new: RigidTransform) -> bool:
    """Whether most poses are within a degree, and a hundredth of the track's size, of where they were."""
    distance = np.median(np.linalg.norm(new.location - old.location, axis=1))
    angle = np.median(old.rotation.angle_to(new.rotation))
    return bool(distance <= np.ptp(old.location, axis=0).max() / 100 and angle <= np.radians(1))


def _transforms_at(path: Path) -> nerf.Transforms | None:
    with suppress(ExactRotateError, OSError):
        return nerf.parse(read_text(path).text) if path.is_file() else None
    return None


def _replaced_transforms(output: Path) -> nerf.Transforms | None:
    old = _transforms_at(output)
    if old is None and output.is_file() and output.stat().st_size:
        raise ExactRotateError(f"{output.name} is there, and is no transforms.json; choose another name")
    return old


def _draft_transforms(
    document: nerf.Transforms, source: Path, motion: RigidTransform, drafts: Drafts
) -> list[Remark]:
    """Draft the file and a moved copy of its point cloud. Images and masks stay, and it points to them."""
    files, remarks = SideFiles(source, drafts), list[Remark]()
    cloud = document.top.get("ply_file_path")
    _readdress(document, source.parent, files)
    if isinstance(cloud, str):
        path = source.parent / cloud.replace("\\", "/")
        if motion is _STILL or not os.path.isfile(path):
            placed = files.carry(path)
        else:
            with tempfile.TemporaryDirectory() as scratch, paths.explained(path.name):
                remarks += ply.write_rotated(path, Path(scratch, "cloud"), motion)
                placed = files.place(files.name_of(path) or Path(path.name), Path(scratch, "cloud"))
        document.top["ply_file_path"] = (
            cloud if placed == drafts.output.parent / cloud else files.address(placed)
        )
    if motion is not _STILL:
        nerf.move(document, motion, source.parent)
        for key in sorted(document.top.keys() & {"render_aabb", "envmap"}):
            remarks.append(Remark(source.name, "not-kept", f'its "{key}" was not rotated; set it again'))
    document.write(drafts.beside(drafts.output))
    return [*remarks, *files.notes()]


def _readdress(document: nerf.Transforms, folder: Path, files: SideFiles) -> None:
    def address(name: object) -> object:
        if not isinstance(name, str) or os.path.isabs(name):
            return name
        path = folder / name.replace("\\", "/")
        # The original NeRF leaves out an image's suffix.
        is_there = any(os.path.isfile(f"{path}{suffix}") for suffix in ("", ".png", ".jpg", ".jpeg", ".exr"))
        return files.address(path) if is_there else name

    if files.address(folder) == ".":
        return
    for keys in (document.top, *document.frames):
        for key, value in keys.items():
            if key.endswith(("_path", "_filenames")) or key == "envmap":
                keys[key] = list(map(address, value)) if isinstance(value, list) else address(value)


def _sentences(remarks: list[Remark]) -> list[str]:
    return [f"{remark.name}: {remark.reason}." for remark in remarks]
