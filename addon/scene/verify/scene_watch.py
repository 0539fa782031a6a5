"""What the promises about geometry share: how objects look before an operation, and how far they move."""

from collections.abc import Generator, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
from bpy.types import Curve, Depsgraph, Object

from ...core.arrays import Array
from ...core.report import Cause
from ..data.tolerances import CARRIED_NOISE, FOUR_STEPS, KEY_DEGREES, KEY_UNITS
from ..evaluate.appearance import Appearance, appearances, distance_to_surface
from ..evaluate.moments import Moment, animation_data, whole_animation
from ..evaluate.player import Player, playable
from ..evaluate.references import References
from ..keys.actions import action_users
from ..settings import ActionChoice
from ..targets.transformable import Objects

# How many points are sampled in all, and the bounds for one object at one moment.
_ALL_POINTS, _FEWEST_POINTS, _MOST_POINTS = 2_000_000, 16, 4096


class View(NamedTuple):
    """One moment, before and after. Its depsgraph is valid only until the next view is asked for."""

    index_of_moment: int  # 0 for the real scene
    before: dict[Object, Appearance]
    after: dict[Object, Appearance]
    depsgraph: Depsgraph


class Shift(NamedTuple):
    units: float
    index_of_moment: int


class SceneWatch:
    def __init__(
        self,
        targets: Objects,
        objects: Sequence[Object],
        references: References,
        actions: ActionChoice = "USED",
    ) -> None:
        self._view_layer, self.objects = targets.view_layer, objects
        safe, self.notes = playable(objects, references)
        animated = animation_data(references.dependencies(safe))
        self.moments = [
            Moment(targets.scene.frame_current_final),
            *whole_animation(animated, targets.items, targets.scene, actions),
        ]
        with_clips = (clip.owner for moment in self.moments for clip in moment.clips)
        moving = set(references.dependants([*(data.id_data for data in animated), *with_clips]))
        self._played = [obj for obj in safe if obj in moving]
        appearance_count = len(objects) + len(self._played) * (len(self.moments) - 1)
        self._most_points = int(np.clip(_ALL_POINTS // appearance_count, _FEWEST_POINTS, _MOST_POINTS))
        self.before = [seen for seen, _ in self._look()]

    def _look(self) -> Generator[tuple[dict[Object, Appearance], Depsgraph], None, None]:
        with Player(self._played, self._view_layer) as player:
            depsgraph = player.show(None)
            yield appearances(self.objects, depsgraph, self._most_points), depsgraph
            for moment in self.moments[1:] if self._played else ():
                depsgraph = player.show(moment)
                yield appearances(self._played, depsgraph, self._most_points), depsgraph

    def views(self) -> Generator[View, None, None]:
        """Use with `contextlib.closing`, so that the temporary scene is removed in any case."""
        with closing(self._look()) as looks:
            for index, (after, depsgraph) in enumerate(looks):
                yield View(index, self.before[index], after, depsgraph)

    def describe(self, shift: Shift) -> str:
        """How far, and when."""
        return f"{describe(shift)} at {self.moments[shift.index_of_moment]}"


def distance(actual: Array, expected: Array, tolerance: float = 0.0) -> float:
    """The furthest that a point is off, or zero if that is within rounding and the tolerance."""
    if actual.shape != expected.shape:
        return np.inf
    known = np.isfinite(expected).all(axis=1)
    if not known.any():
        return 0.0
    actual, expected = np.nan_to_num(actual[known]), expected[known]
    furthest = float(np.linalg.norm(actual - expected, axis=1).max())
    return furthest if furthest > tolerance + _rounding(expected) else 0.0


def geometry_distance(obj: Object, view: View, expected: Array, tolerance: float = 0.0) -> float:
    """How far geometry is off: by index, then by nearest surface, since a modifier may reorder vertices."""
    actual = view.after[obj]
    by_index = distance(actual.geometry, expected, tolerance)
    if not by_index or not obj.modifiers or len(actual.instanced) or not len(expected):
        return by_index
    nearest = min(
        by_index, distance_to_surface(obj, view.depsgraph, expected[np.isfinite(expected).all(axis=1)])
    )
    return nearest if nearest > tolerance + _rounding(expected) else 0.0


def fitted_key_tolerance(points: Array) -> float:
    """Fitted keys may be off by a small angle, which the distance between these points magnifies."""
    lever = np.linalg.norm(np.ptp(np.nan_to_num(points), axis=0))
    return float(KEY_UNITS + np.radians(KEY_DEGREES) * lever)


def _rounding(points: Array) -> float:
    size, reach = np.ptp(points, axis=0).max(), np.abs(points).max()
    return float(CARRIED_NOISE * size + 20 * FOUR_STEPS * reach)


def record_shift(shifts: dict[Object, Shift], obj: Object, units: float, view: View) -> None:
    """Keep an object's shift in the real scene if it has one, and otherwise its largest."""
    known = shifts.get(obj)
    if units and (known is None or (known.index_of_moment and units > known.units)):
        shifts[obj] = Shift(units, view.index_of_moment)


def describe(shift: Shift) -> str:
    return f"by {shift.units:.3g} units" if np.isfinite(shift.units) else "into another shape"


def axis_dependence(obj: Object) -> str:
    """What may make an object's shape depend on axes, as a report would name it."""
    names = " or ".join(f"'{modifier.name}'" for modifier in obj.modifiers if modifier.show_viewport)
    if names:
        return f"the modifier {names}"
    curve = obj.data
    if isinstance(curve, Curve) and (curve.extrude or curve.bevel_depth or curve.bevel_object):
        return "the tilt of its extrusion or bevel"
    return ""


def keyed_data(obj: Object, shift: Shift) -> Cause | None:
    """The likely cause of a shift, if the object's data has keys of its own and nothing else shapes it."""
    data = getattr(obj.data, "animation_data", None)
    if not (data and action_users(data)) or obj.pose or axis_dependence(obj):
        return None
    return Cause(
        "unsupported-data",
        f"its data has keys of its own, which would deform it {describe(shift)}",
        "delete those keys, or leave it out",
    )
