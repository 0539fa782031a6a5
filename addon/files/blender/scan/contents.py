"""What every scan gives, and how it refuses."""

import codecs
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ....core.arrays import Array
from ....core.errors import ExactRotateError
from ...damage import damaged_file

MAX_BYTES = 2**30
_COORDINATES_ERROR = 1e-5  # of the model's size
_SAMPLED_LINES = 2000


@dataclass
class Contents:
    """A subclass adds what it takes to write its format back as it was, with defaults for other inputs."""

    # How many there are of each thing, by its plural: an output in the same format should have as many.
    counts: Counter[str] = field(default_factory=Counter)
    # Names by their kind, in the plural: an output in the same format should have them all.
    names: dict[str, list[str]] = field(default_factory=dict)
    unsupported: list[str] = field(default_factory=list)  # what Blender's importer leaves out
    side_files: list[Path] = field(default_factory=list)
    faces: int = 0  # how many the importer should make, where that is known


def damaged(cause: str) -> ExactRotateError:
    return damaged_file(f"it is cut off or damaged: {cause}")


def check_size(path: Path) -> None:
    if path.stat().st_size > MAX_BYTES:
        raise ExactRotateError(f"it is larger than the limit of {MAX_BYTES:,} bytes; split the model")


def lost_precision(points: Array) -> list[str]:
    """For `unsupported`. Float32 cannot hold a small model far from the origin, such as a survey."""
    if not (np.abs(points) <= np.finfo(np.float32).max).all():
        raise damaged("a vertex has a coordinate that is not a finite number")
    error = np.abs(points - points.astype(np.float32)).max(initial=0)
    if error and error > _COORDINATES_ERROR * np.ptp(points, axis=0).max() > 0:
        return [f"the double precision of its coordinates, which move by up to {error:.2g}"]
    return []


def sampled_points(lines: list[bytes]) -> Array:
    """Those of some of the lines, which have a keyword and then the coordinates."""
    sample = lines[:: len(lines) // _SAMPLED_LINES + 1]
    return np.array([[float(word) for word in line.split()[1:4]] for line in sample])


def plain_text(data: bytes) -> bytes:
    """With no byte-order mark, in UTF-8 if it was UTF-16, and with one kind of line end."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def shown(text: bytes) -> str:
    """A piece of a file, for a message."""
    return text.strip()[:60].decode(errors="replace")
