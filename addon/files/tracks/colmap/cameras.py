"""COLMAP's camera models, and the pinhole lens in each."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...damage import damaged_file
from ..track import Lens


@dataclass(frozen=True)
class Model:
    name: str
    parameters: int
    focal_lengths: int  # The parameters start with these, then cx and cy. A panorama has none.


# In the order of their ids.
MODELS = (
    Model("SIMPLE_PINHOLE", 3, 1),
    Model("PINHOLE", 4, 2),
    Model("SIMPLE_RADIAL", 4, 1),
    Model("RADIAL", 5, 1),
    Model("OPENCV", 8, 2),
    Model("OPENCV_FISHEYE", 8, 2),
    Model("FULL_OPENCV", 12, 2),
    Model("FOV", 5, 2),
    Model("SIMPLE_RADIAL_FISHEYE", 4, 1),
    Model("RADIAL_FISHEYE", 5, 1),
    Model("THIN_PRISM_FISHEYE", 12, 2),
    Model("RAD_TAN_THIN_PRISM_FISHEYE", 16, 2),
    Model("SIMPLE_DIVISION", 4, 1),
    Model("DIVISION", 5, 2),
    Model("SIMPLE_FISHEYE", 3, 1),
    Model("FISHEYE", 4, 2),
    Model("EUCM", 6, 2),
    Model("EQUIRECTANGULAR", 2, 0),
)
BY_NAME = {model.name: model for model in MODELS}


@dataclass(frozen=True)
class Camera:
    """Also a `transforms.json` names its cameras by COLMAP's models."""

    model: str
    lens: Lens | None  # None for a panorama, or a model that we do not know
    distorted: bool = False

    @classmethod
    def of(cls, model: Model, width: int, height: int, parameters: Sequence[float]) -> "Camera":
        if len(parameters) != model.parameters:
            raise damaged_file(f"{model.name} has {model.parameters} parameters, not {len(parameters)}")
        if not (count := model.focal_lengths):
            return cls(model.name, None)
        cx, cy, *distortion = parameters[count:]
        return cls(
            model.name, Lens(parameters[0], parameters[count - 1], cx, cy, width, height), any(distortion)
        )


def lenses_of(cameras: list[Camera], notes: list[str]) -> list[Lens] | None:
    """A lens for each camera, or None if one has none."""
    if other := next((camera for camera in cameras if camera.lens is None), None):
        notes.append(
            f"The lenses were left out, because the camera model {other.model:.40} is not a pinhole camera."
        )
        return None
    if bent := sorted({camera.model for camera in cameras if camera.distorted or "FISHEYE" in camera.model}):
        notes.append(
            f"The lens distortion ({', '.join(bent)}) was left out, so the lenses fit undistorted images."
        )
    return [camera.lens for camera in cameras if camera.lens]
