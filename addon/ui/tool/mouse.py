"""Finds what the mouse points at in the 3D Viewport: a face, an edge, a rim, or the ring of the dial."""

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from bpy.types import Context, Event, SpaceView3D

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.steps import Steps
from ...scene.data.items import present
from .. import hinges, settings
from ..viewport import cache
from ..viewport.dials import across, arc_points
from ..viewport.paint import dial_radius
from .state import now

if TYPE_CHECKING:
    from ...pick.topology import Ray
    from ...pick.under_mouse import Feature, Kind


# How near the mouse must be to an edge or to the dial, in pixels at an interface scale of one.
_REACH = 9

# The ring counts as seen edge-on if the cosine between its axis and the line of sight is below this.
_EDGE_ON = 0.25


def place(event: Event) -> Array:
    return np.array([event.mouse_region_x, event.mouse_region_y], dtype=np.float64)


def reach(context: Context) -> float:
    return _REACH * present(context.preferences).system.ui_scale


def ray_at(context: Context, pixel: Array) -> "Ray":
    """The ray through a pixel. It starts at the near clipping plane, so it hits only what can be seen."""
    from ...pick.topology import Ray

    region, view = present(context.region), present(context.region_data)
    window, to_world = np.array(view.window_matrix), np.linalg.inv(np.array(view.view_matrix))
    size = np.array([region.width, region.height])
    near = np.linalg.inv(window) @ [*(2 * pixel / size - 1), -1, 1]
    near = near[:3] / near[3]
    width = 2 * reach(context) / (abs(window[1, 1]) * region.height)
    heading = near / np.linalg.norm(near) if view.is_perspective else np.array([0.0, 0.0, -1.0])
    origin, direction = to_world[:3, :3] @ near + to_world[:3, 3], to_world[:3, :3] @ heading
    return Ray(origin, direction, 0.0, width) if view.is_perspective else Ray(origin, direction, width, 0.0)


def on_screen(context: Context, points: Array) -> Array:
    """In the region's pixels, or NaN behind the viewer."""
    region, view = present(context.region), np.array(present(context.region_data).perspective_matrix)
    clip = points @ view[:, :3].T + view[:, 3]
    depths = np.where(clip[..., 3:] > 0, clip[..., 3:], np.nan)
    return np.asarray((clip[..., :2] / depths + 1) / 2 * [region.width, region.height])


def feature(
    context: Context, event: Event, kinds: "Collection[Kind] | None" = None, ignored: Collection[str] = ()
) -> "Feature | None":
    """The face, edge, rim or wall under the mouse. `ignored` names objects to look through."""
    from ...pick.under_mouse import KINDS, Finder

    now.has_searched = True
    viewport = cast(SpaceView3D, context.space_data)
    finder = Finder(present(context.scene), context.evaluated_depsgraph_get(), viewport, ignored)
    return finder.feature(ray_at(context, place(event)), kinds or KINDS)


class Ring(NamedTuple):
    centre: Array
    axis: Array
    radius: float

    def points(self) -> Array:
        return self.centre + arc_points(self.axis, across(self.axis, np.eye(3)), 359.999, self.radius)

    def is_under(self, context: Context, pixel: Array) -> bool:
        distances = np.linalg.norm(on_screen(context, self.points()) - pixel, axis=1)
        return bool((distances <= reach(context)).any())

    def degrees_between(self, context: Context, start: Array, end: Array) -> float:
        """How far a short move of the mouse rotates the ring."""
        rays = ray_at(context, start), ray_at(context, end)
        sight = ray_at(context, np.nan_to_num(on_screen(context, self.centre))).direction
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


def ring_of(context: Context) -> Ring | None:
    """The dial's ring, or None while there is nothing to rotate."""
    try:
        steps = Steps((hinges.active_step(settings.of(context)),))
    except ExactRotateError:
        return None
    ghost = cache.watched(context).ghost
    if ghost is None or not len(ghost.pivots):
        return None
    row = int(ghost.above.argmin())
    radius = dial_radius(context, ghost.pivots[row])
    return Ring(ghost.pivots[row], steps.path(ghost.frames[row]).axes[0], radius) if radius > 0 else None
