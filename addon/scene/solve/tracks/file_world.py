"""Where a track's world goes in the scene."""

from collections.abc import Iterator

import numpy as np
from bpy.types import Scene

from ....core.arrays import Array
from ....core.report import Cause
from ....core.track import Track
from ...data import units
from ...data.samples import FileWorld, Imported
from ...settings import Up

# In metres. From here on, float32 has steps of a millimetre.
_FAR = 8192
# Moving the origin is worth it if it makes the typical coordinate this many times smaller.
_GAIN = 4


def file_world(track: Track, up: Up, scene: Scene) -> tuple[FileWorld, list[Cause]]:
    """With its origin moved to the track if that is too far out for float32, and what to report."""
    locations, notes = track.poses.location, list[Cause]()
    origin = next((it for it in _origins(locations, scene) if _helps(it, locations)), np.zeros(3))
    if origin.any():
        point = ", ".join(f"{value:.0f}" for value in origin + 0.0)
        reason = (
            f"its coordinates are too large for Blender to store exactly, so the file's point ({point}) is "
            "at the world's origin; Export Track adds that back"
        )
        notes.append(Cause("recentred", reason))
    if track.has_locations and units.note(scene):
        notes.append(Cause("read-as", f"its lengths count as metres, and {units.note(scene)}"))
    is_aircraft = track.source is not None and track.source.axes == "aircraft"
    if up == "FILE":
        up = "-Z" if is_aircraft else "Z"
    if is_aircraft and up == "-Z":
        notes.append(Cause("read-as", "its Z points down, so it was rotated the right way up"))
    return FileWorld(up, origin, body_z_down=is_aircraft and up == "-Z" and not track.camera), notes


def _origins(locations: Array, scene: Scene) -> Iterator[Array]:
    """Those of the scene's other tracks come first, so that tracks of one site stay lined up."""
    middle = np.median(locations, axis=0)
    if np.abs(middle).max() < _FAR:
        return
    for obj in scene.objects:
        other = Imported.of(obj)
        if other and np.abs(other.world.origin - middle).max() < _FAR:
            yield other.world.origin
    yield np.rint(middle)


def _helps(origin: Array, locations: Array) -> bool:
    before, after = (np.median(np.abs(it).max(axis=1)) for it in (locations, locations - origin))
    return bool(_GAIN * after < before)
