"""Writes a COLMAP model as text, with pinhole cameras and no points."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....core.errors import ExactRotateError
from ..common import axes, saving
from ..track import Lens, Track
from .reader import MODEL_FILES, SUFFIXES

# Blender's default camera, 50 mm on a 36 mm sensor, at its default resolution.
_DEFAULT_LENS = Lens(1920 * 50 / 36, 1920 * 50 / 36, 960, 540, 1920, 1080)


def folder_for(path: Path) -> Path:
    if path.name in MODEL_FILES and path.suffix == ".txt":
        return path.parent
    if path.is_file() or (path.suffix.lower() in SUFFIXES and not path.is_dir()):
        raise ExactRotateError(
            "a COLMAP model is a folder of text files; name a folder, or the images.txt in it"
        )
    return path


def files(track: Track, folder: Path, notes: list[str]) -> saving.Files:
    """The old model's other files must go: COLMAP would prefer a `.bin`, and take poses from `frames`."""
    names = saving.image_names(track, notes)
    if any(character.isspace() for name in names for character in name):
        notes.append("Some image names have spaces, at which COLMAP cuts a name off; rename those images.")
    lenses = _sized_lenses(track, notes)
    ids = {lens: number for number, lens in enumerate(dict.fromkeys(lenses), 1)}
    model: saving.Files = {
        folder / "cameras.txt": _camera_lines(ids),
        folder / "images.txt": _image_lines(track, names, [ids[lens] for lens in lenses]),
        folder / "points3D.txt": ["# 3D point list: none"],
    }
    old = [folder / name for name in MODEL_FILES if (folder / name).is_file()]
    if any(path not in model or _has_points(path) for path in old):
        # A reconstruction's points take hours to make, so the whole model is kept.
        backup = saving.unused_name(folder / "previous")
        notes.append(
            f"The model that was there would overrule or lose data, so it was moved into {backup.name}."
        )
        return {backup / path.name: path for path in old} | model
    return model


def _has_points(path: Path) -> bool:
    if path.name != "points3D.txt":
        return False
    with path.open("rb") as file:
        return any(line.strip() and not line.startswith(b"#") for line in file)


def _sized_lenses(track: Track, notes: list[str]) -> list[Lens]:
    if track.lenses is None:
        notes.append(
            "The track has no lenses, so the model has Blender's default: 50 mm, at 1920 × 1080 pixels."
        )
        return [_DEFAULT_LENS] * len(track)
    if not all(lens.has_size for lens in track.lenses):
        notes.append("The track has a field of view but no image size, so the model has 1920 × 1080 pixels.")
    width = _DEFAULT_LENS.width
    return [
        lens if lens.has_size else replace(_DEFAULT_LENS, fx=lens.fx * width, fy=lens.fy * width)
        for lens in track.lenses
    ]


def _camera_lines(ids: dict[Lens, int]) -> Iterator[str]:
    yield "# CAMERA_ID, MODEL, WIDTH, HEIGHT, PARAMS[]"
    for lens, number in ids.items():
        parameters = " ".join(repr(float(value)) for value in (lens.fx, lens.fy, lens.cx, lens.cy))
        yield f"{number} PINHOLE {lens.width:.0f} {lens.height:.0f} {parameters}"


def _image_lines(track: Track, names: list[str], cameras: list[int]) -> Iterator[str]:
    poses = axes.from_blender(track.poses, axes.COLMAP, camera=True)
    yield "# IMAGE_ID, QW, QX, QY, QZ, TX, TY, TZ, CAMERA_ID, NAME"
    yield "# Each image has a second line for its points, which is empty here."
    yield f"# Number of images: {len(track)}"
    for index, row in enumerate(saving.rows(np.column_stack([poses.rotation.wxyz, poses.location]))):
        yield f"{index + 1} {' '.join(row)} {cameras[index]} {names[index]}\n"
