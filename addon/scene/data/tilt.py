"""Keeps a curve's profile from rolling when its points rotate.

Blender counts a curve's tilt from the object's Z axis, so new axes need a new tilt.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np
from bpy.types import Curve, Spline

from ...core.arrays import Array
from . import bulk
from .items import present
from .rollback import Rollback
from .tolerances import NOISE


@contextmanager
def keeping_profiles(curve: Curve, axes: Array, rollback: Rollback) -> Iterator[None]:
    """Around a block that transforms the curve's points by the 3x3 matrix `axes`."""
    wanted = _up_directions(curve) @ axes.T
    yield
    up, sideways = _up_directions(curve), _up_directions(curve, np.pi / 2)
    drawn = [index for index, spline in enumerate(curve.splines) if len(_points(spline)) > 1]
    if not len(wanted) == len(up) == len(drawn):
        return  # The result is measured in any case.
    rolls = np.zeros(len(curve.splines))
    rolls[drawn] = np.arctan2((wanted * sideways).sum(axis=1), (wanted * up).sum(axis=1))
    if (np.abs(rolls) > NOISE).any():
        _add_tilt(curve, rolls, rollback)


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


def _up_directions(curve: Curve, extra_tilt: float = 0.0) -> Array:
    """Where the profile's up is at the start of each spline, as Blender shows it on an extruded copy."""
    ribbon = curve.copy()
    holder = bpy.data.objects.new("Exact Rotate", ribbon)
    try:
        holder.shape_key_clear()
        ribbon.extrude, ribbon.bevel_depth, ribbon.offset, ribbon.bevel_mode = 1.0, 0.0, 0.0, "ROUND"
        ribbon.taper_object, ribbon.use_fill_caps = None, False
        ribbon.bevel_factor_start, ribbon.bevel_factor_end = 0.0, 1.0
        for spline in ribbon.splines:
            _points(spline).foreach_set("radius", np.ones(len(_points(spline)), dtype=np.float32))
        _add_tilt(ribbon, np.full(len(ribbon.splines), extra_tilt), Rollback())
        mesh = present(holder.to_mesh())
        corners, edges = bulk.points(mesh.vertices), bulk.get(mesh.edges, "vertices", np.int32, 2)
    finally:
        bpy.data.objects.remove(holder)
        bpy.data.curves.remove(ribbon)
    # A spline's vertices come in one run, so the next starts where no edge leads on from an earlier vertex.
    furthest = np.arange(len(corners))
    np.maximum.at(furthest, edges.min(axis=1), edges.max(axis=1))
    ends = np.flatnonzero(np.maximum.accumulate(furthest) == np.arange(len(corners)))
    starts = np.append(0, ends + 1)[:-1]
    starts = starts[starts < ends]
    return np.asarray(corners[starts + 1] - corners[starts])
