"""NeRF's `transforms.json`: a matrix for each image, from a camera with Blender's axes to the world."""

import json
import math
import re
from collections import ChainMap
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.rigid import RigidTransform
from ..damage import damaged_file
from .colmap.cameras import Camera, lenses_of
from .common import axes, rotations, saving, text
from .common.limits import check_count
from .common.samples import Samples
from .track import Lens, Track

Keys = Mapping[str, object]

# instant-ngp allows comments.
_COMMENT = re.compile(r"^[ \t]*+(?://|```).*", re.MULTILINE)
_DISTORTION = ("k1", "k2", "k3", "k4", "p1", "p2")
_NO_PINHOLE = ("EQUIRECTANGULAR", "OMNIDIRECTIONAL", "VR180", "ORTHO")


def files_in(folder: Path) -> list[Path]:
    whole = folder / "transforms.json"
    return [whole] if whole.is_file() else sorted(folder.glob("transforms_*.json"))


def read(content: str) -> Samples:
    top, frames = _frames(content)
    names = [str(frame["file_path"]) for frame in frames if isinstance(frame.get("file_path"), str | int)]
    named = len(names) == len(frames)

    def where(index: int) -> str:
        return f"frames[{index}]" + (f" ({names[index]:.80})" if named else "")

    notes: list[str] = []
    matrices = np.empty((len(frames), 4, 4))
    cameras = []
    for index, frame in enumerate(frames):
        try:
            matrices[index] = _matrix(frame.get("transform_matrix"))
            cameras.append(_camera(frame, top))
        except ExactRotateError as error:
            raise ExactRotateError(f"{where(index)}: {error}") from None
    rotations.check_numbers(matrices, where)
    poses = RigidTransform(rotations.from_matrices(matrices, where, notes), matrices[:, :3, 3])
    if complete := all(cameras):
        lenses = lenses_of(list(filter(None, cameras)), notes)
    elif any(key in keys for keys in (top, *frames) for key in ("fl_x", "fl_y", "camera_angle_x", "x_fov")):
        notes.append(
            "The lenses were left out, because not every frame has a focal length and an image size."
        )
    details = ["NeRF transforms.json", "matrix by rows"]
    return Samples(
        poses,
        axes.NERF,
        details,
        names=names if named else None,
        lenses=lenses if complete else None,
        notes=notes,
    )


def _frames(content: str) -> tuple[dict[str, object], list[dict[str, object]]]:
    try:
        top = json.loads(_COMMENT.sub("", content))
    except json.JSONDecodeError as error:
        cut_off = error.pos >= len(content.rstrip()) or error.msg.startswith("Unterminated")
        problem = "the file is cut off" if cut_off else f"it is not valid JSON ({error.msg.lower()})"
        raise damaged_file(f"line {error.lineno}, column {error.colno}: {problem}") from None
    except (RecursionError, ValueError):
        raise ExactRotateError(
            "its JSON is nested too deeply, or has a number of thousands of digits; choose another file"
        ) from None
    frames = top.get("frames") if isinstance(top, dict) else None
    if not isinstance(frames, list):
        raise ExactRotateError(
            'it is JSON, but not a transforms.json: it has no list of "frames"; choose another file'
        )
    if not frames:
        raise ExactRotateError('its list of "frames" is empty; choose another file')
    check_count(len(frames))
    return top, [frame if isinstance(frame, dict) else {} for frame in frames]


def _matrix(entries: object) -> Array:
    if entries is None:
        raise ExactRotateError('it has no "transform_matrix"; add one, or delete the frame')
    try:
        matrix = np.array(entries, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        matrix = np.empty(0)
    if matrix.shape not in ((4, 4), (3, 4), (16,), (12,)):
        raise ExactRotateError('the "transform_matrix" must be 4 rows of 4 numbers')
    return matrix.reshape(4, 4) if matrix.size == 16 else np.vstack([matrix.reshape(3, 4), (0, 0, 0, 1)])


def _number(keys: Keys, key: str) -> float | None:
    value = keys.get(key)
    if value is None:
        return None
    plain = text.plain_number(str(value)) if isinstance(value, str | int | float) else None
    if plain is None:
        raise ExactRotateError(f'"{key}" must be a number, not {value!r:.40}')
    return float(plain)


def _focal_length(keys: Keys, axis: str, size: float) -> float | None:
    """In instant-ngp's order of preference."""
    if (degrees := _number(keys, f"{axis}_fov")) is not None:
        return _from_field_of_view(math.radians(degrees), size)
    if (pixels := _number(keys, f"fl_{axis}")) is not None:
        return pixels
    radians = _number(keys, f"camera_angle_{axis}")
    return None if radians is None else _from_field_of_view(radians, size)


def _from_field_of_view(field_of_view: float, size: float) -> float:
    """The focal length, in the unit of the image's size."""
    if not 1e-9 < field_of_view < math.pi:
        raise ExactRotateError("the field of view must be between 0 and 180 degrees")
    return size / 2 / math.tan(field_of_view / 2)


def _camera(frame: dict[str, object], top: dict[str, object]) -> Camera | None:
    keys = ChainMap(frame, top)
    model = str(
        keys.get("camera_model") or ("OPENCV_FISHEYE" if keys.get("is_fisheye") else "OPENCV")
    ).upper()
    if model.startswith(_NO_PINHOLE):
        return Camera(model, None)
    # A frame's own focal length, in whichever form, comes before the file's.
    lens = _lens(frame, keys) or _lens(top, keys)
    return None if lens is None else Camera(model, lens, any(_number(keys, key) for key in _DISTORTION))


def _lens(focal_keys: Keys, keys: Keys) -> Lens | None:
    width, height, cx, cy = (_number(keys, key) for key in ("w", "h", "cx", "cy"))
    if width is None or height is None:
        # A length in pixels says nothing without the image's size.
        angles = {key: focal_keys.get(key) for key in ("x_fov", "camera_angle_x")}
        focal = _focal_length(angles, "x", 1)
        return None if focal is None else Lens(focal, focal, 0.5, 0.5, 1, 1)
    if not (width.is_integer() and height.is_integer()):
        raise ExactRotateError('"w" and "h" must be whole numbers of pixels')
    given = (_focal_length(focal_keys, "x", width), _focal_length(focal_keys, "y", height))
    if not (focals := [focal for focal in given if focal is not None]):
        return None
    cx, cy = width / 2 if cx is None else cx, height / 2 if cy is None else cy
    return Lens(focals[0], focals[-1], cx, cy, int(width), int(height))


def lines(track: Track, notes: list[str]) -> Iterator[str]:
    """A line for each frame, with the lens at the top if all share it."""
    names = saving.image_names(track, notes)
    shared = track.lenses is None or len(set(track.lenses)) == 1
    if track.lenses is None:
        notes.append("The track has no lenses, so the file has none. Add them before you train on it.")
    top = _lens_keys(track.lenses[0]) if track.lenses and shared else {}
    yield "{"
    yield from (f'  "{key}": {json.dumps(value)},' for key, value in top.items())
    yield '  "frames": ['
    for index, matrix in enumerate(track.poses.to_matrix()):
        own = _lens_keys(track.lenses[index]) if track.lenses and not shared else {}
        frame = {"file_path": names[index], **own, "transform_matrix": matrix.tolist()}
        yield f"    {json.dumps(frame)}" + "," * (index < len(track) - 1)
    yield "  ]\n}"


def _lens_keys(lens: Lens) -> dict[str, float]:
    angle = {"camera_angle_x": 2 * math.atan(lens.width / 2 / lens.fx)}
    if not lens.has_size:
        return angle
    pixels = {"fl_x": float(lens.fx), "fl_y": float(lens.fy), "cx": float(lens.cx), "cy": float(lens.cy)}
    return angle | pixels | {"w": int(lens.width), "h": int(lens.height)}
