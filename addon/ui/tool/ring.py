"""The ring of the dial that can be dragged, about the active step's axis."""

import math
from typing import NamedTuple

import numpy as np
from bpy.types import Context

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.steps import Step, Steps
from .. import settings
from ..settings.step import DEFAULT_STEP
from ..viewport import cache
from ..viewport.dials import across, arc_points
from ..viewport.paint import dial_radius
from . import mouse

# The cosine between the axis and the line of sight, below which the ring is too thin to circle in.
_EDGE_ON = 0.25


class Ring(NamedTuple):
    centre: Array
    axis: Array
    radius: float

    def points(self) -> Array:
        return self.centre + arc_points(self.axis, across(self.axis, np.eye(3)), 359.999, self.radius)

    def is_under(self, context: Context, pixel: Array) -> bool:
        distances = np.linalg.norm(mouse.on_screen(context, self.points()) - pixel, axis=1)
        return bool((distances <= mouse.reach(context)).any())

    def degrees_between(self, context: Context, start: Array, end: Array) -> float:
        """How far a short move of the mouse rotates the ring."""
        rays = mouse.ray(context, start), mouse.ray(context, end)
        sight = mouse.ray(context, np.nan_to_num(mouse.on_screen(context, self.centre))).direction
        # The mouse circles in the ring's plane. If the ring is seen edge-on, its near side follows the mouse.
        edge_on = abs(sight @ self.axis) < _EDGE_ON
        slopes = [ray.direction @ self.axis * np.sign(sight @ self.axis) for ray in rays]
        normal = sight if edge_on or min(slopes) < _EDGE_ON / 4 else self.axis
        first, second = (
            ray.origin + ray.direction * ((self.centre - ray.origin) @ normal) / (ray.direction @ normal)
            for ray in rays
        )
        if normal is sight:
            return math.degrees((second - first) @ np.cross(sight, self.axis) / self.radius)
        first, second = first - self.centre, second - self.centre
        return math.degrees(math.atan2(np.cross(first, second) @ self.axis, first @ second))


def step(context: Context) -> Step:
    """The step that gives the ring its axis."""
    active = settings.of(context).active
    return active.read() if active else DEFAULT_STEP


def of(context: Context) -> Ring | None:
    """None while there is nothing to rotate."""
    try:
        steps = Steps((step(context),))
    except ExactRotateError:
        return None
    ghost = cache.watched(context).ghost
    if ghost is None or not len(ghost.pivots):
        return None
    row = int(ghost.above.argmin())
    radius = dial_radius(context, ghost.pivots[row])
    return Ring(ghost.pivots[row], steps.path(ghost.frames[row]).axes[0], radius) if radius > 0 else None
