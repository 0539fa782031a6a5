"""NeRF's `transforms.json`: a matrix for each image, from a camera with Blender's axes to the world."""

import json
import math
import re
from collections import ChainMap
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.rigid import RigidTransform
from ...core.track import Lens, Track, TrackSource
from ..damage import damaged_file
from ..paths import explained
from . import poses
from .choices import Choices
from .colmap import Optics, lenses_of
from .table import MAX_NUMBER, check_count, plain_number

_Keys = Mapping[str, object]

# instant-ngp allows comments. A string is matched too, so that the slashes in it start none.
_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|(?://|```).*+|/\*(?s:.*?)(?:\*/|\Z)')
_DISTORTION = ("k1", "k2", "k3", "k4", "p1", "p2")
_NO_PINHOLE = ("EQUIRECTANGULAR", "OMNIDIRECTIONAL", "VR180", "ORTHO")
# instant-ngp names a camera's kind by a key of its own.
_KIND_KEYS = {"latlong": "EQUIRECTANGULAR", "equirectangular": "EQUIRECTANGULAR", "orthographic": "ORTHO"}
_KIND_KEYS |= {"is_fisheye": "OPENCV_FISHEYE", "ftheta_p1": "F-THETA FISHEYE"}
_FOCAL_KEYS = {"fl_x", "fl_y", "camera_angle_x", "camera_angle_y", "x_fov", "y_fov"}
LENS_KEYS = _FOCAL_KEYS | {"cx", "cy", "w", "h"}
_MATRIX_KEYS = ("transform_matrix", "transform_matrix_start", "transform_matrix_end")
# What nerfstudio takes for "applied_transform" if a file beside a COLMAP model has none.
_LEGACY_TRANSFORM = [[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, -1, 0]]
_NGP_SCALE = 0.33  # instant-ngp's default for "scale"


class Transforms(NamedTuple):
    """A file's JSON. `frames` is the list in `top`."""

    top: dict[str, object]
    frames: list[dict[str, object]]
    indent: str | None

    @property
    def keys(self) -> set[str]:
        return set(self.top).union(*self.frames)

    @property
    def names(self) -> list[str] | None:
        names = [frame.get("file_path") for frame in self.frames]
        return list(map(str, names)) if all(isinstance(name, str | int) for name in names) else None

    def write(self, draft: Path) -> None:
        poses.write_lines(draft, [json.dumps(self.top, indent=self.indent)])


def files_in(folder: Path) -> list[Path]:
    whole = folder / "transforms.json"
    return [whole] if whole.is_file() else sorted(folder.glob("transforms_*.json"))


def read(content: str, path: Path) -> Track:
    document = parse(content)
    names = document.names

    def where(index: int) -> str:
        return f"frames[{index}]" + (f" ({names[index]:.80})" if names else "")

    notes: list[str] = []
    matrices = np.empty((len(document.frames), 4, 4))
    cameras = []
    for index, frame in enumerate(document.frames):
        try:
            matrices[index] = _matrix(frame, _matrix_keys(frame)[0])
            cameras.append(_optics(frame, document.top))
        except ExactRotateError as error:
            raise ExactRotateError(f"{where(index)}: {error}") from None
    found = RigidTransform(poses.from_matrices(matrices, where, notes), matrices[:, :3, 3])
    lenses = lenses_of(list(filter(None, cameras)), notes) if all(cameras) else None
    if not all(cameras) and document.keys & _FOCAL_KEYS:
        notes.append(
            "The lenses were left out, because not every frame has a focal length and an image size."
        )
    read_as = f"NeRF {path.name}; matrix by rows"
    source = TrackSource("nerf", path, "opengl", content)
    as_in_file = Track(
        found, None, names, lenses=lenses, camera=True, read_as=read_as, notes=notes, source=source
    )
    return poses.converted(as_in_file, Choices("nerf"))


def parse(content: str) -> Transforms:
    try:
        top = json.loads(_STRING_OR_COMMENT.sub(lambda it: it[1] or "\n" * it[0].count("\n"), content))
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
    if not all(isinstance(frame, dict) for frame in frames):
        raise ExactRotateError('each of its "frames" must be an object with a "transform_matrix"')
    indent = re.search(r'\{\n([ \t]++)"', content)
    return Transforms(top, frames, indent[1] if indent else None)


def _array(keys: _Keys, key: str, shapes: list[tuple[int, ...]], wanted: str) -> Array:
    if keys.get(key) is None:
        raise ExactRotateError(f'it has no "{key}"; add one, or delete the frame')
    try:
        array = np.array(keys[key], dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.shape not in shapes or not (np.abs(array) < MAX_NUMBER).all():
        raise ExactRotateError(f'the "{key}" must be {wanted}, all finite and below 1e100')
    return array


def _matrix_keys(frame: _Keys) -> list[str]:
    """The first key has the pose. In instant-ngp, a moving camera may have only a start and an end."""
    return [key for key in _MATRIX_KEYS if key in frame] or ["transform_matrix"]


def _matrix(keys: _Keys, key: str) -> Array:
    rows = _array(keys, key, [(4, 4), (3, 4), (16,), (12,)], "4 rows of 4 numbers").reshape(-1, 4)
    return rows if len(rows) == 4 else np.vstack([rows, (0, 0, 0, 1)])


def _set_matrix(keys: dict[str, object], key: str, matrix: Array) -> None:
    """Store a matrix in the same shape as the one that it replaces."""
    old = np.array(keys[key])
    keys[key] = (matrix.ravel()[: old.size].reshape(old.shape) + 0.0).tolist()


def _number(keys: _Keys, key: str) -> float | None:
    value = keys.get(key)
    if value is None:
        return None
    plain = plain_number(str(value)) if isinstance(value, str | int | float) else None
    if plain is None:
        raise ExactRotateError(f'"{key}" must be a number, not {value!r:.40}')
    return float(plain)


def _focal_length(keys: _Keys, axis: str, size: float) -> float | None:
    """The focal length from the first key that gives it, in instant-ngp's order of preference."""
    degrees = _number(keys, f"{axis}_fov")
    if degrees is not None:
        return _from_field_of_view(math.radians(degrees), size)
    pixels, radians = _number(keys, f"fl_{axis}"), _number(keys, f"camera_angle_{axis}")
    if pixels is None and radians is not None:
        return _from_field_of_view(radians, size)
    return pixels


def _from_field_of_view(field_of_view: float, size: float) -> float:
    """The focal length, in the unit of the image's size."""
    if not 1e-9 < field_of_view < math.pi:
        raise ExactRotateError("the field of view must be between 0 and 180 degrees")
    return size / 2 / math.tan(field_of_view / 2)


def _optics(frame: dict[str, object], top: dict[str, object]) -> Optics | None:
    keys = ChainMap(frame, top)
    kind = next((kind for key, kind in _KIND_KEYS.items() if keys.get(key)), None)
    model = kind or str(keys.get("camera_model") or "OPENCV").upper()
    if model.startswith(_NO_PINHOLE):
        return Optics(model, None)
    # A frame's own focal length, in whichever form, comes before the file's.
    lens = _lens(frame, keys) or _lens(top, keys)
    return None if lens is None else Optics(model, lens, any(_number(keys, key) for key in _DISTORTION))


def _lens(focal_keys: _Keys, keys: _Keys) -> Lens | None:
    width, height, cx, cy = (_number(keys, key) for key in ("w", "h", "cx", "cy"))
    if width is None or height is None:
        # A length in pixels says nothing without the image's size.
        angles = {key: focal_keys.get(key) for key in ("x_fov", "camera_angle_x")}
        focal = _focal_length(angles, "x", 1)
        return None if focal is None else Lens(focal, focal, 0.5, 0.5, 1, 1)
    if not (width.is_integer() and height.is_integer()):
        raise ExactRotateError('"w" and "h" must be whole numbers of pixels')
    given = (_focal_length(focal_keys, "x", width), _focal_length(focal_keys, "y", height))
    focals = [focal for focal in given if focal is not None]
    if not focals:
        return None
    cx = width / 2 if cx is None else cx
    cy = height / 2 if cy is None else cy
    return Lens(focals[0], focals[-1], cx, cy, int(width), int(height))


def move(document: Transforms, motion: RigidTransform, folder: Path) -> None:
    """Move all that the file places in its world, apart from its point cloud. It was read in `folder`."""
    top, matrix = document.top, motion.to_matrix()
    for index, frame in enumerate(document.frames):
        for key in _matrix_keys(frame):
            with explained(f"frames[{index}]"):
                _set_matrix(frame, key, matrix @ _matrix(frame, key))
    if (folder / "colmap/sparse/0").exists():
        top.setdefault("applied_transform", _LEGACY_TRANSFORM)
    if "applied_transform" in top:
        # It leads from the original world to the file's, and "applied_scale" follows it.
        before_scale = RigidTransform(motion.rotation, motion.location / (_number(top, "applied_scale") or 1))
        _set_matrix(top, "applied_transform", before_scale.to_matrix() @ _matrix(top, "applied_transform"))
    if isinstance(top.get("up"), list):
        top["up"] = (matrix[:3, :3] @ _array(top, "up", [(3,)], "3 numbers")).tolist()
    if "aabb" in top:
        bounds = _array(top, "aabb", [(2, 3)], "2 corners of 3 numbers")
        corners = motion.apply(list(product(*bounds.T)))
        top["aabb"] = [corners.min(axis=0).tolist(), corners.max(axis=0).tolist()]
    if "offset" in top:
        # instant-ngp takes a point to point * scale + offset. The same one must reach the middle of its cube.
        scale = _number(top, "scale") or _NGP_SCALE
        middle = (np.full(3, 0.5) - _array(top, "offset", [(3,), ()], "3 numbers")) / scale
        top["offset"] = (0.5 - motion.apply(middle) * scale).tolist()


def set_poses(document: Transforms, track: Track) -> None:
    """Write a track back into the document that it was read from. Each matrix keeps its scale."""
    for frame, matrix in zip(in_track_order(document), track.poses.to_matrix(), strict=True):
        old = _matrix(frame, _matrix_keys(frame)[0])
        matrix[:3, :3] *= np.linalg.norm(old[:3, :3], axis=0)
        for key in _matrix_keys(frame):
            _set_matrix(frame, key, matrix @ np.linalg.inv(old) @ _matrix(frame, key))


def set_lenses(document: Transforms, frames: list[dict[str, object]], lenses: Sequence[Lens]) -> None:
    """Store the lenses per frame, or at the top level if all frames share one. The distortion stays."""
    for keys, key in product([document.top, *document.frames], LENS_KEYS):
        keys.pop(key, None)
    if len(set(lenses)) == 1:
        document.top.update(_lens_keys(lenses[0]))
        document.top["frames"] = document.top.pop("frames")  # The long list comes last.
        return
    for frame, lens in zip(frames, lenses, strict=True):
        frame.update(_lens_keys(lens))


def describes_lens(document: Transforms) -> bool:
    return bool(document.keys & {*_FOCAL_KEYS, *_KIND_KEYS, "camera_model"})


def of_track(track: Track, notes: list[str]) -> Transforms:
    names, matrices = poses.image_names(track, notes), track.poses.to_matrix().tolist()
    frames: list[dict[str, object]] = [
        {"file_path": name, "transform_matrix": matrix} for name, matrix in zip(names, matrices, strict=True)
    ]
    document = Transforms({"frames": frames}, frames, "  ")
    if track.lenses:
        set_lenses(document, frames, track.lenses)
    else:
        notes.append("The track has no lenses, so the file has none. Add them before you train on it.")
    return document


def in_track_order(document: Transforms) -> list[dict[str, object]]:
    names = document.names
    return [document.frames[index] for index in poses.natural_order(names)] if names else document.frames


def _lens_keys(lens: Lens) -> dict[str, float]:
    angle = {"camera_angle_x": 2 * math.atan(lens.width / 2 / lens.fx)}
    if not lens.has_size:
        return angle
    pixels = {"fl_x": float(lens.fx), "fl_y": float(lens.fy), "cx": float(lens.cx), "cy": float(lens.cy)}
    return angle | pixels | {"w": int(lens.width), "h": int(lens.height)}
