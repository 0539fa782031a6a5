"""Finds a COLMAP model's files, and reads its poses and lenses."""

import re
from pathlib import Path

import numpy as np

from ....core.errors import ExactRotateError
from ....core.rigid import RigidTransform
from ...damage import damaged_file
from ..common import axes, rotations
from ..common.choices import Choices
from ..common.paths import naming
from ..common.samples import Samples, natural_key
from ..track import Lens
from . import records
from .cameras import lenses_of
from .records import Image

_PARTS = ("images", "cameras", "points3D", "frames", "rigs")
# COLMAP prefers the first.
SUFFIXES = (".bin", ".txt")
MODEL_FILES = [part + suffix for suffix in SUFFIXES for part in _PARTS]
# Where COLMAP, and the tools that run it, keep models under a project's folder.
_MODEL_FOLDERS = ("[0-9]*", "sparse", "sparse/*", "colmap/sparse", "colmap/sparse/*", "colmap_text")
_IMAGE_LINE = re.compile(
    r"^[ \t]*+\d++(?:[ \t]++[-+.\d][-+.,\deE]*+){7}[ \t]++\d++[ \t]++(?![-+.,\deE \t]*+$)(?![-+]?nan|#)", re.M
)
_HEADER = re.compile(r"^#\W*+(?:IMAGE_ID\W++QW\W++QX|CAMERA_ID\W++MODEL|POINT3D_ID\W++X)", re.M)


def is_part(path: Path) -> bool:
    """Whether it is one of a model's files, by its name and its neighbours."""
    if path.name.lower() in ("images.bin", "cameras.bin", "points3d.bin"):
        return True
    is_other = path.name in (*MODEL_FILES, "project.ini", "points3D.ply") and path.stem != "images"
    return is_other and _find(path.parent, "images") is not None


def looks_like_images(start: str) -> bool:
    """By COLMAP's own comments, or by an image's line with no header of some other table above it."""
    line = _IMAGE_LINE.search(start.rpartition("\n")[0] or start)
    return bool(_HEADER.search(start) or (line and not re.search("(?i)qx|yaw", start[: line.start()])))


def models_in(folder: Path) -> list[Path]:
    if _find(folder, "images"):
        return [folder]
    found = [place for pattern in _MODEL_FOLDERS for place in folder.glob(pattern) if _find(place, "images")]
    return sorted(found, key=lambda place: natural_key(str(place)))


def _find(folder: Path, part: str, first: str = ".bin") -> Path | None:
    places = (folder / f"{part}{suffix}" for suffix in (first, *SUFFIXES))
    return next((place for place in places if place.is_file()), None)


def read(path: Path, choices: Choices) -> Samples:
    source = _images_file(path, choices)
    binary = source.suffix.lower() == ".bin"
    notes: list[str] = []
    with naming(source, unless=path):
        images = records.read_images(source, binary, notes)
        if not images:
            raise ExactRotateError("it holds no images; choose another model")
        values = np.array([image.pose for image in images])
        rotations.check_numbers(values, lambda index: images[index].place)
        quaternions = rotations.from_quaternions(values[:, :4], lambda index: images[index].place)
    if source.name == "images.txt" and source.with_suffix(".bin").is_file():
        notes.append("There is also an images.bin, which COLMAP itself would read in place of this file.")
    found_in = (
        ""
        if path == source
        else f" ({source.relative_to(path if path.is_dir() else path.parent).as_posix()})"
    )
    return Samples(
        RigidTransform(quaternions, values[:, 4:]),
        axes.COLMAP,
        [f"COLMAP {'binary' if binary else 'text'}{found_in}", "quaternion with w first"],
        names=[image.name for image in images],
        lenses=_lenses(source, images, notes),
        notes=notes,
    )


def _images_file(path: Path, choices: Choices) -> Path:
    if path.is_dir():
        models = models_in(path)
        labels = [model.relative_to(path).as_posix() for model in models]
        found = (
            _find(models[choices.pick("model", "the folder has several models", labels, 0)], "images")
            if models
            else None
        )
    elif is_part(path) or path.name in MODEL_FILES:
        found = _find(path.parent, "images", path.suffix if path.suffix in SUFFIXES else ".bin")
    else:
        return path
    if found is None:
        raise ExactRotateError(
            "COLMAP keeps the poses in images.bin or images.txt, and the folder has neither; "
            "choose the model's folder"
        )
    return found


def _lenses(source: Path, images: list[Image], notes: list[str]) -> list[Lens] | None:
    path = _find(source.parent, "cameras", source.suffix)
    if path is None:
        notes.append(
            "The track has no lenses, because there is no cameras.txt or cameras.bin beside the file."
        )
        return None
    with naming(path):
        cameras = records.read_cameras(path)
        if lost := next((image for image in images if image.camera not in cameras), None):
            raise damaged_file(f"it has no camera {lost.camera}, which the image {lost.name!r:.60} uses")
    return lenses_of([cameras[image.camera] for image in images], notes)
