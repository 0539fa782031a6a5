"""From the mouse's place in the 3D Viewport to what it points at."""

from collections.abc import Collection
from typing import TYPE_CHECKING, cast

import numpy as np
from bpy.types import Context, Event, SpaceView3D

from ...core.arrays import Array
from ...scene.data.items import present
from .state import now

if TYPE_CHECKING:
    from ...scene.query.edge_chains import Ray
    from ...scene.query.under_mouse import Feature, Kind

# How near the mouse must be to an edge or to the dial, in pixels at an interface scale of one.
_REACH = 9


def place(event: Event) -> Array:
    return np.array([event.mouse_region_x, event.mouse_region_y], dtype=np.float64)


def reach(context: Context) -> float:
    return _REACH * present(context.preferences).system.ui_scale


def ray(context: Context, pixel: Array) -> "Ray":
    """The ray through a pixel. It starts at the near clipping plane, so it hits only what can be seen."""
    from ...scene.query.edge_chains import Ray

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
    context: Context, event: Event, kinds: "Collection[Kind] | None" = None, ignored: str = ""
) -> "Feature | None":
    """The face, edge or rim under the mouse. `ignored` names an object to look through."""
    from ...scene.query.under_mouse import KINDS, Finder

    now.has_searched = True
    viewport = cast(SpaceView3D, context.space_data)
    finder = Finder(present(context.scene), context.evaluated_depsgraph_get(), viewport, ignored)
    return finder.feature(ray(context, place(event)), kinds or KINDS)
