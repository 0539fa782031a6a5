"""COLMAP: a folder with the poses, from the world to the camera, in `images` and the lenses in `cameras`."""

import json
import mmap
import re
import shutil
import struct
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import dropwhile, islice
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import counted
from ...core.rigid import RigidTransform
from ...core.track import Lens, Track, TrackSource
from ..damage import damaged_file
from ..paths import explained
from ..text import decoded
from . import poses
from .choices import Choices
from .table import MAX_POSES, check_count, check_names, not_a_number, plain_number, read_text

SUFFIXES = (".bin", ".txt")  # COLMAP prefers the first.
MODEL_FILES = [part + it for it in SUFFIXES for part in ("images", "cameras", "points3D", "frames", "rigs")]
# Where COLMAP, and the tools that run it, keep models under a project's folder.
_MODEL_FOLDERS = ("[0-9]*", "sparse", "sparse/*", "colmap/sparse", "colmap/sparse/*", "colmap_text")
# In the order of their ids: how many parameters each has, and how many focal lengths come before cx and cy.
_CAMERA_MODELS = {
    "SIMPLE_PINHOLE": (3, 1),
    "PINHOLE": (4, 2),
    "SIMPLE_RADIAL": (4, 1),
    "RADIAL": (5, 1),
    "OPENCV": (8, 2),
    "OPENCV_FISHEYE": (8, 2),
    "FULL_OPENCV": (12, 2),
    "FOV": (5, 2),
    "SIMPLE_RADIAL_FISHEYE": (4, 1),
    "RADIAL_FISHEYE": (5, 1),
    "THIN_PRISM_FISHEYE": (12, 2),
    "RAD_TAN_THIN_PRISM_FISHEYE": (16, 2),
    "SIMPLE_DIVISION": (4, 1),
    "DIVISION": (5, 2),
    "SIMPLE_FISHEYE": (3, 1),
    "FISHEYE": (4, 2),
    "EUCM": (6, 2),
    "EQUIRECTANGULAR": (2, 0),
}
_COUNT, _IMAGE, _CAMERA = struct.Struct("<Q"), struct.Struct("<I7dI"), struct.Struct("<IiQQ")
# An id, seven numbers, a camera's id, and a name that is not just more numbers.
_IMAGE_LINE = re.compile(
    r"^[ \t]*+\d++(?:[ \t]++[-+.\d][-+.,\deE]*+){7}[ \t]++\d++[ \t]++(?![-+.,\deE \t]*+$)(?![-+]?nan|#)", re.M
)
_HEADER = re.compile(r"^#\W*+(?:IMAGE_ID\W++QW\W++QX|CAMERA_ID\W++MODEL|POINT3D_ID\W++X)", re.M)
_STATED_COUNT = re.compile(r"^# Number of \w+: (\d{1,18})", re.M)


class _Part(NamedTuple):
    """A file of the model whose records each have a pose or a point."""

    record: str
    columns: str  # of a line of text, up to the last that it must have
    numbers: slice  # the columns of the pose or the point
    offset: int  # of those numbers in a binary record
    head: struct.Struct  # a binary record's start, which ends in the length of its list
    item_size: int  # in that list


_PARTS = {
    # A name and a count follow an image's head.
    "images": _Part("an image", "IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME", slice(1, 8), 4, _IMAGE, 24),
    "frames": _Part(
        "a frame", "FRAME_ID RIG_ID QW QX QY QZ TX TY TZ DATA", slice(2, 9), 8, struct.Struct("<64xI"), 16
    ),
    "points3D": _Part("a point", "POINT3D_ID X Y Z COLOR", slice(1, 4), 8, struct.Struct("<43xQ"), 8),
}


class Optics(NamedTuple):
    """What a camera means for Blender. A transforms.json names its cameras by COLMAP's models too."""

    model: str
    lens: Lens | None  # None for a panorama, or a model that we do not know
    distorted: bool = False


class Intrinsics(NamedTuple):
    model: str
    width: int
    height: int
    parameters: tuple[float, ...]

    @classmethod
    def pinhole(cls, lens: Lens) -> Self:
        return cls("PINHOLE", int(lens.width), int(lens.height), (lens.fx, lens.fy, lens.cx, lens.cy))

    def optics(self) -> Optics:
        count, focals = _CAMERA_MODELS.get(self.model, (len(self.parameters), 0))
        if len(self.parameters) != count:
            raise damaged_file(f"{self.model} has {count} parameters, not {len(self.parameters)}")
        if not focals:
            return Optics(self.model, None)
        cx, cy, *distortion = self.parameters[focals:]
        lens = Lens(self.parameters[0], self.parameters[focals - 1], cx, cy, self.width, self.height)
        return Optics(self.model, lens, any(distortion))

    def with_lens(self, lens: Lens) -> Self:
        """A copy with this lens, and the same model and distortion."""
        _, focals = _CAMERA_MODELS[self.model]
        parameters = (*(lens.fx, lens.fy)[:focals], lens.cx, lens.cy, *self.parameters[focals + 2 :])
        return self._replace(width=int(lens.width), height=int(lens.height), parameters=parameters)


class ModelImage(NamedTuple):
    id: int
    camera: int
    name: str


@dataclass
class Model:
    """A model without its poses and points. Its images are in the order of a track's poses."""

    images: list[ModelImage]
    cameras: dict[int, Intrinsics]

    @classmethod
    def of(cls, source: TrackSource) -> Self:
        images, cameras = json.loads(source.content)
        intrinsics = {number: Intrinsics(model, w, h, tuple(rest)) for number, (model, w, h, rest) in cameras}
        return cls([ModelImage(*image) for image in images], intrinsics)

    def lenses(self, notes: list[str]) -> list[Lens] | None:
        if not self.cameras:
            notes.append(
                "The track has no lenses, because there is no cameras.txt or cameras.bin beside the file."
            )
            return None
        optics = {number: camera.optics() for number, camera in self.cameras.items()}
        return lenses_of([optics[image.camera] for image in self.images], notes)


def lenses_of(cameras: list[Optics], notes: list[str]) -> list[Lens] | None:
    """A lens for each camera, or None if one has none."""
    for camera in cameras:
        if camera.lens is None:
            notes.append(f"The lenses were left out, because {camera.model:.40} is not a pinhole camera.")
            return None
    distorted = ", ".join(sorted({it.model for it in cameras if it.distorted or "FISHEYE" in it.model}))
    if distorted:
        notes.append(f"The lens distortion ({distorted}) was left out, so the lenses fit undistorted images.")
    return [camera.lens for camera in cameras if camera.lens]


def find(folder: Path, part: str, preferred: str = ".bin") -> Path | None:
    places = (folder / f"{part}{suffix}" for suffix in (preferred, *SUFFIXES) if suffix in SUFFIXES)
    return next((place for place in places if place.is_file()), None)


def is_part(path: Path) -> bool:
    """Whether it is one of a model's files, by its name and its neighbours."""
    if path.suffix.lower() == ".bin" and ("images" in path.stem or path.name in MODEL_FILES):
        return True
    neighbour = "cameras" if path.stem == "images" else "images"
    return path.name in (*MODEL_FILES, "project.ini", "points3D.ply") and bool(find(path.parent, neighbour))


def looks_like_images(start: str) -> bool:
    """By COLMAP's own comments, or by an image's line with no header of some other table above it."""
    line = _IMAGE_LINE.search(start.rpartition("\n")[0] or start)
    return bool(_HEADER.search(start) or (line and not re.search("(?i)qx|yaw", start[: line.start()])))


def models_in(folder: Path) -> list[Path]:
    if find(folder, "images"):
        return [folder]
    found = [place for pattern in _MODEL_FOLDERS for place in folder.glob(pattern) if find(place, "images")]
    return [found[index] for index in poses.natural_order(list(map(str, found)))]


def read(path: Path, choices: Choices) -> Track:
    file = _images_file(path, replace(choices, format="colmap"))
    binary = file.suffix.lower() == ".bin"
    notes: list[str] = []
    with explained(file.name) if file != path else nullcontext():
        images, values = _binary_images(file, notes) if binary else _text_images(file, notes)
        if not images:
            raise ExactRotateError("it holds no images; choose another model")
        places = [f"the image {image.name!r:.60}" for image in images]
        poses.check_numbers(values, places.__getitem__)
        views = RigidTransform(poses.from_quaternions(values[:, :4], places.__getitem__), values[:, 4:])
    if file.name == "images.txt" and file.with_suffix(".bin").is_file():
        notes.append("There is also an images.bin, which COLMAP itself would read in place of this file.")
    order = poses.natural_order([image.name for image in images])
    model = Model([images[index] for index in order], _cameras(file, images))
    lenses = model.lenses(notes)
    folder = path if path.is_dir() else path.parent
    found_in = "" if path == file else f" ({file.relative_to(folder).as_posix()})"
    as_in_file = Track(
        views[np.array(order)],
        names=[image.name for image in model.images],
        lenses=lenses,
        camera=True,
        read_as=f"COLMAP {'binary' if binary else 'text'}{found_in}; quaternion with w first",
        notes=notes,
        source=TrackSource("colmap", file, "opencv", json.dumps([model.images, list(model.cameras.items())])),
    )
    return poses.converted(as_in_file, choices)


def write(model: Model, track: Track, cameras: Path, images: Path, points: Path) -> None:
    """Write the model as text, with no points."""
    lines = ["# CAMERA_ID, MODEL, WIDTH, HEIGHT, PARAMS[]"]
    for number, (name, width, height, parameters) in model.cameras.items():
        lines.append(" ".join(map(str, [number, name, width, height, *map(float, parameters)])))
    poses.write_lines(cameras, lines)
    lines = [
        "# IMAGE_ID, QW, QX, QY, QZ, TX, TY, TZ, CAMERA_ID, NAME",
        "# Each image has a second line for its points, which is empty here.",
        f"# Number of images: {len(track)}",
    ]
    views = poses.in_file_axes(track, "opencv").inverse()
    rows = poses.printed(np.column_stack([views.rotation.wxyz, views.location]))
    for image, row in zip(model.images, rows, strict=True):
        lines += [f"{image.id} {' '.join(row)} {image.camera} {image.name}", ""]
    poses.write_lines(images, lines)
    poses.write_lines(points, ["# 3D point list: none"])


def write_moved(file: Path, draft: Path, motion: RigidTransform) -> None:
    """Copy one of a model's files. Only the numbers of its poses or its points change."""
    part = _PARTS.get(file.stem)
    if part is None:
        shutil.copyfile(file, draft)
    elif file.suffix == ".bin":
        data = bytearray(file.read_bytes())
        starts = [start + part.offset for start, _ in _binary_records(data, part)]
        if starts:
            width = part.numbers.stop - part.numbers.start
            # A view with a row at every byte, since records have no fixed size.
            rows: Array = np.ndarray((len(data) - 8 * width + 1, width), "<f8", data, strides=(1, 8))
            rows[starts] = _moved(rows[starts], motion)
        draft.write_bytes(data)
    else:
        text, encoding = read_text(file, any_size=True)
        lines = text.removesuffix("\n").split("\n")
        records = list(_text_records(lines, part))
        if _announced(text) > len(records):
            raise damaged_file(
                f"it announces {_announced(text):,} records but has {len(records):,}: it is cut off"
            )
        moved = _moved(np.array([numbers for _, _, numbers in records]), motion) if records else np.empty(0)
        for (index, cells, _), numbers in zip(records, poses.printed(moved), strict=True):
            cells[part.numbers] = numbers
            lines[index] = " ".join(cells)
        poses.write_lines(draft, lines, encoding)


def has_points(folder: Path) -> bool:
    """Whether the model has any 3D points, or 2D points in an image."""
    points, images = find(folder, "points3D"), find(folder, "images")
    if points and points.suffix == ".bin" and points.stat().st_size > _COUNT.size:
        return True
    if points and points.suffix == ".txt" and any(_data_lines(_lines(points))):
        return True
    if images and images.suffix == ".bin":
        data = bytearray(images.read_bytes())
        bare_sizes = (
            _IMAGE.size + len(name) + 1 + _COUNT.size for _, name in _binary_records(data, _PARTS["images"])
        )
        return len(data) > _COUNT.size + sum(bare_sizes)
    return images is not None and any(
        line and _are_points(line[:1000]) for _, line in _data_lines(_lines(images))
    )


def has_rigs(folder: Path) -> bool:
    """Whether a rig has several sensors. COLMAP makes a rig of one sensor for each camera by itself."""
    file = find(folder, "rigs")
    if file is None or file.suffix == ".txt":
        return bool(file and re.search(r"(?m)^\d+ (?![01]\b)", read_text(file).text))
    data = file.read_bytes()
    return len(data) > _COUNT.size + 16 * int.from_bytes(data[: _COUNT.size], "little")


def _moved(values: Array, motion: RigidTransform) -> Array:
    """Rows of points, or of a quaternion and a translation from the world to a camera."""
    poses.check_numbers(values, lambda index: f"record {index + 1}")
    if values.shape[1] == 3:
        return motion.apply(values)
    rotations = poses.from_quaternions(values[:, :4], lambda index: f"record {index + 1}")
    rotations = rotations @ motion.rotation.conjugate()
    return np.column_stack([rotations.wxyz, values[:, 4:] - rotations.rotate(motion.location)])


def _images_file(path: Path, choices: Choices) -> Path:
    found: Path | None = path
    if path.is_dir():
        models = models_in(path) or [path]
        labels = [model.relative_to(path).as_posix() for model in models]
        found = find(models[choices.pick("model", "the folder has several models", labels, 0)], "images")
    elif "images" not in path.stem and (is_part(path) or path.name in MODEL_FILES):
        found = find(path.parent, "images", path.suffix)
    if found is None:
        raise ExactRotateError(
            "COLMAP keeps the poses in images.bin or images.txt, and the folder has neither; "
            "choose the model's folder"
        )
    return found


def _cameras(images_file: Path, images: Sequence[ModelImage]) -> dict[int, Intrinsics]:
    file = find(images_file.parent, "cameras", images_file.suffix)
    if file is None:
        return {}
    with explained(file.name):
        cameras = dict(_binary_cameras(file.read_bytes()) if file.suffix == ".bin" else _text_cameras(file))
        for image in images:
            if image.camera not in cameras:
                raise damaged_file(
                    f"it has no camera {image.camera}, which the image {image.name!r:.60} uses"
                )
    return cameras


def _cells(line: str, most: int = 0) -> list[str]:
    """Split at what follows the id: spaces as COLMAP writes them, or a spreadsheet's separator."""
    after_id = line.lstrip('"0123456789').lstrip()[:1]
    separator = rf"{after_id}\s*+" if after_id in (",", ";") else r"\s++"
    return [cell.strip().strip('"') for cell in re.split(separator, line.rstrip(",;"), maxsplit=most)]


def _float(cell: str) -> float:
    plain = plain_number(cell, "," in cell)
    if plain is None:
        raise ExactRotateError(not_a_number(cell))
    return float(plain)


def _whole(cell: str) -> int:
    digits = re.fullmatch(r"([0-9]{1,20})(?:[.,]0*+)?", cell)
    if digits is None:
        raise ExactRotateError(f"{cell!r:.40} is not a whole number; correct it")
    return int(digits[1])


def _lines(file: Path) -> list[str]:
    return read_text(file, any_size=True).text.split("\n")


def _announced(text: str) -> int:
    stated = _STATED_COUNT.search(text, 0, 2000)
    return int(stated[1]) if stated else 0


def _data_lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    """The lines with their indices, from the first that starts with a digit, and without comments."""
    numbered = (
        (index, line.strip()) for index, line in enumerate(lines) if not line.lstrip().startswith("#")
    )
    return dropwhile(lambda it: not it[1].lstrip('"')[:1].isdigit(), numbered)


def _text_records(lines: list[str], part: _Part) -> Iterator[tuple[int, list[str], list[float]]]:
    """Each record's line index, cells, and pose or point. The last cell holds the rest of the line."""
    count, points_may_follow = len(part.columns.split()), False
    for index, line in _data_lines(lines):
        # An image's second line lists its points. It may be empty or left out, so it is told by its content.
        if not line.strip(",;") or (points_may_follow and _are_points(line[:1000])):
            points_may_follow = False
            continue
        try:
            cells = _cells(line, count - 1)
            if len(cells) < count:
                raise damaged_file(f"{part.record} has {count} values ({part.columns}), not {len(cells)}")
            numbers = list(map(_float, cells[part.numbers]))
        except ExactRotateError as error:
            raise ExactRotateError(f"line {index + 1}: {error}") from None
        yield index, cells, numbers
        points_may_follow = part is _PARTS["images"]


def _are_points(line: str) -> bool:
    """In a line of points, every third cell is a whole id. An image's line has part of a quaternion there."""
    if re.search(r'[^-+.,;\deE\s"]', line.replace("nan", "")):
        return False
    cells = line.replace(";", " ").split() if " " in line or "\t" in line else re.split("[,;]", line)
    return len(cells) != 10 and all(re.fullmatch(r"-?\d++,?", cell) for cell in cells[2:12:3])


def _text_images(file: Path, notes: list[str]) -> tuple[list[ModelImage], Array]:
    text, encoding = read_text(file, any_size=True)
    images, values = [], []
    for index, cells, numbers in _text_records(text.split("\n"), _PARTS["images"]):
        with explained(f"line {index + 1}"):
            images.append(ModelImage(_whole(cells[0]), _whole(cells[8]), cells[9]))
        values.append(numbers)
        check_count(len(images))
    if _announced(text) > len(images):
        notes.append(
            f"The file announces {_announced(text):,} images but has {len(images):,}, so it may be cut off."
        )
    notes += check_names([image.name for image in images], encoding)
    return images, np.array(values)


def _text_cameras(file: Path) -> Iterator[tuple[int, Intrinsics]]:
    for index, line in _data_lines(_lines(file)):
        if not line.strip(",;"):
            continue
        with explained(f"line {index + 1}"):
            cells = _cells(line)
            if len(cells) < 5:
                raise damaged_file("a camera needs CAMERA_ID, MODEL, WIDTH, HEIGHT and its parameters")
            camera = Intrinsics(
                cells[1].upper(), _whole(cells[2]), _whole(cells[3]), tuple(map(_float, cells[4:]))
            )
            camera.optics()  # This checks its parameters.
            yield _whole(cells[0]), camera


def _binary_records(data: bytearray | mmap.mmap, part: _Part) -> Iterator[tuple[int, bytes]]:
    """Where each record starts, and an image's name. No count is trusted beyond the end of the data."""
    count, end = int.from_bytes(data[: _COUNT.size], "little"), _COUNT.size
    for number in range(1, count + 1):
        start, name = end, b""
        end += part.head.size
        if part is _PARTS["images"]:
            name = bytes(data[end : end + 4096]).partition(b"\0")[0]
            end += len(name) + 1 + _COUNT.size
        if end <= len(data):
            length = _COUNT if part is _PARTS["images"] else part.head
            end += part.item_size * length.unpack_from(data, end - length.size)[0]
        if end > len(data):
            raise damaged_file(f"it is cut off or damaged at record {number:,} of {count:,}")
        yield start, name
    _require_end(len(data), end)


def _require_end(size: int, end: int) -> None:
    if size != end:
        problem = (
            f"it has {counted(size - end, 'byte')} after its last record" if size > end else "it is cut off"
        )
        raise damaged_file(f"{problem}, so it is damaged")


def _binary_images(file: Path, notes: list[str]) -> tuple[list[ModelImage], Array]:
    if not file.stat().st_size:
        raise damaged_file("it is cut off at its start")
    # Most of the file is points, which are never loaded.
    with file.open("rb") as opened, mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as data:
        records = list(islice(_binary_records(data, _PARTS["images"]), MAX_POSES + 1))
        check_count(len(records))
        heads = [_IMAGE.unpack_from(data, start) for start, _ in records]
    text, encoding = decoded(b"\0".join(name for _, name in records))
    names = text.split("\0")
    if records and len(names) != len(records):
        raise damaged_file("the names of its images are damaged")
    notes += check_names(names, encoding)
    images = [ModelImage(head[0], head[-1], name) for head, name in zip(heads, names, strict=False)]
    return images, np.array([head[1:-1] for head in heads])


def _binary_cameras(data: bytes) -> Iterator[tuple[int, Intrinsics]]:
    count, end, models = int.from_bytes(data[: _COUNT.size], "little"), _COUNT.size, list(_CAMERA_MODELS)
    try:
        for _ in range(count):
            number, model, width, height = _CAMERA.unpack_from(data, end)
            if not 0 <= model < len(models):
                raise ExactRotateError(
                    f"the camera {number} has the unknown model {model}: it is damaged, or from a newer "
                    "COLMAP; export the model as text"
                )
            length, _ = _CAMERA_MODELS[models[model]]
            parameters = struct.unpack_from(f"<{length}d", data, end + _CAMERA.size)
            end += _CAMERA.size + 8 * length
            yield number, Intrinsics(models[model], width, height, parameters)
    except struct.error:
        raise damaged_file("it is cut off or damaged") from None
    _require_end(len(data), end)
