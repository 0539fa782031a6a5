"""What must be done to a curve's tilt and radii, so that it looks the same with new axes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

import numpy as np
from bpy.types import Curve, Object, Spline

from ...core.arrays import Array
from . import bulk
from .items import present
from .rollback import Rollback
from .tolerances import NOISE

_PLAIN_EXTRUSION = {
    "extrude": 1.0,
    "offset": 0.0,
    "bevel_mode": "ROUND",
    "bevel_depth": 0.0,
    "bevel_factor_start": 0.0,
    "bevel_factor_end": 1.0,
    "taper_object": None,
    "use_fill_caps": False,
}


@contextmanager
def keeping_profiles(obj: Object, axes: Array, rollback: Rollback) -> Iterator[None]:
    """Around a block that transforms the points of a curve object by the 3x3 matrix `axes`.

    Blender counts the tilt from the object's Z axis, so without a new tilt the profile would roll.
    """
    curve = cast(Curve, obj.data)
    keeps_z = np.abs(axes[:2, 2]).max() <= NOISE * axes[2, 2]
    if keeps_z or obj.type != "CURVE" or curve.dimensions == "2D":
        yield
        return
    wanted = _up_directions(obj) @ axes.T
    yield
    up, sideways = _up_directions(obj), _up_directions(obj, np.pi / 2)
    drawn = [index for index, spline in enumerate(curve.splines) if len(_points(spline)) > 1]
    if not len(wanted) == len(up) == len(drawn):
        return  # The result is measured in any case.
    rolls = np.zeros(len(curve.splines))
    rolls[drawn] = np.arctan2((wanted * sideways).sum(axis=1), (wanted * up).sum(axis=1))
    if (np.abs(rolls) > NOISE).any():
        _add_tilt(curve, rolls, rollback)


@contextmanager
def keeping_path_radii(obj: Object, rollback: Rollback) -> Iterator[None]:
    """Blender scales the radii with the points. On a bare path they are factors for what follows it."""
    curve = cast(Curve, obj.data)
    has_profile = curve.extrude or curve.offset or curve.bevel_depth or curve.bevel_object
    is_path = not (has_profile or obj.modifiers or curve.shape_keys)
    radii = [(it, bulk.get(it, "radius", np.float32)) for it in map(_points, curve.splines) if is_path]
    yield
    for points, old in radii:
        bulk.replace(
            points, "radius", bulk.get(points, "radius", np.float32), old.astype(np.float64), rollback
        )


def _points(spline: Spline) -> bulk.BulkCollection:
    return spline.bezier_points if spline.type == "BEZIER" else spline.points


def _add_tilt(curve: Curve, rolls: Array, rollback: Rollback) -> None:
    for spline, roll in zip(curve.splines, rolls.tolist(), strict=True):
        old = bulk.get(_points(spline), "tilt", np.float32)
        bulk.replace(_points(spline), "tilt", old, old.astype(np.float64) + roll, rollback)
    of_points = np.repeat(rolls, [len(_points(spline)) for spline in curve.splines]).tolist()
    for key in curve.shape_keys.key_blocks if curve.shape_keys else ():
        for point, roll in zip(key.data, of_points, strict=True):
            rollback.set(point, "tilt", getattr(point, "tilt", 0.0) + roll)


def _up_directions(obj: Object, extra_tilt: float = 0.0) -> Array:
    """Where the profile's up is at the start of each spline, as Blender shows it in a plain extrusion."""
    curve, restore = cast(Curve, obj.data), Rollback()
    try:
        for name, value in _PLAIN_EXTRUSION.items():
            restore.set(curve, name, value)
        for points in map(_points, curve.splines):
            bulk.replace(
                points, "radius", bulk.get(points, "radius", np.float32), np.ones(len(points)), restore
            )
        if extra_tilt:
            _add_tilt(curve, np.full(len(curve.splines), extra_tilt), restore)
        mesh = present(obj.to_mesh())
        corners, edges = bulk.points(mesh.vertices), bulk.get(mesh.edges, "vertices", np.int32, 2)
    finally:
        obj.to_mesh_clear()
        restore.undo()
    # A spline's vertices come in one run, so the next starts where no edge leads on from an earlier vertex.
    furthest = np.arange(len(corners))
    np.maximum.at(furthest, edges.min(axis=1), edges.max(axis=1))
    ends = np.flatnonzero(np.maximum.accumulate(furthest) == np.arange(len(corners)))
    starts = np.append(0, ends + 1)[:-1]
    starts = starts[starts < ends]
    return np.asarray(corners[starts + 1] - corners[starts])
