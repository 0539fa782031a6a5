"""What the promises about geometry share: how objects look before an operation, and how far they move."""

from collections.abc import Generator, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
from bpy.types import Curve, Object

from ...core.arrays import Array
from ...core.report import Cause, listed
from ..data import units
from ..data.items import world_matrix
from ..data.tolerances import KEY_DEGREES, KEY_UNITS, scene_size
from ..evaluate.appearance import Appearance, Sampler, has_stretched_normals
from ..evaluate.moments import MOST_FRAMES, Moment, animation_data, at_extreme_keys, between, whole_animation
from ..evaluate.player import Player, playable
from ..evaluate.references import References
from ..evaluate.render_state import as_rendered, may_show, moves_by_itself
from ..keys.actions import action_users
from ..settings import ActionChoice
from ..targets.transformable import Objects

# How many points are sampled in all, and the bounds for one object at one moment.
_ALL_POINTS, _FEWEST_POINTS, _MOST_POINTS = 2_000_000, 16, 4096


class View(NamedTuple):
    """One moment, before and after."""

    index_of_moment: int  # 0 for the real scene
    before: dict[Object, Appearance]
    after: dict[Object, Appearance]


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
        moments = whole_animation(animated, targets.items, targets.scene, actions)
        clips = list(dict.fromkeys(moment.clips for moment in moments if moment.clips))
        moments += at_extreme_keys(animated)
        unkeyed = [obj for obj in safe if moves_by_itself(obj)]
        if unkeyed:
            moments += map(Moment, between(*units.key_range(targets.scene), MOST_FRAMES))
        # Each change of clips takes time, so those of one clip go together.
        moments = sorted(dict.fromkeys(moments), key=lambda it: clips.index(it.clips) if it.clips else -1)
        self.moments = [Moment(targets.scene.frame_current_final), *moments]
        with_clips = (clip.owner for at_once in clips for clip in at_once)
        moving = set(references.dependants([*(data.id_data for data in animated), *with_clips, *unkeyed]))
        self._played = [obj for obj in safe if obj in moving]
        appearance_count = len(objects) + len(self._played) * len(moments)
        self._sampler = Sampler(int(np.clip(_ALL_POINTS // appearance_count, _FEWEST_POINTS, _MOST_POINTS)))
        self.before = list(self._look())

    def _look(self) -> Generator[dict[Object, Appearance], None, None]:
        with as_rendered(self.objects, self._view_layer), Player(self._played, self._view_layer) as player:
            yield self._sampler.appearances(self.objects, player.show(None))
            for moment in self.moments[1:] if self._played else ():
                yield self._sampler.appearances(self._played, player.show(moment))

    def views(self) -> Generator[View, None, None]:
        """Use with `contextlib.closing`, so that the temporary scene is removed in any case."""
        with closing(self._look()) as looks:
            for index, after in enumerate(looks):
                yield View(index, self.before[index], after)

    def describe(self, shift: Shift) -> str:
        """How far, and when."""
        return f"{describe(shift)} at {self.moments[shift.index_of_moment]}"


def fitted_key_tolerance(points: Array) -> float:
    """Fitted keys may be off by a small angle, which the distance between these points magnifies."""
    lever = np.linalg.norm(np.ptp(np.nan_to_num(points), axis=0))
    return float(KEY_UNITS * scene_size(points) + np.radians(KEY_DEGREES) * lever)


def record_shift(shifts: dict[Object, Shift], obj: Object, units: float, view: View) -> None:
    """Keep an object's shift in the real scene if it has one, and otherwise its largest."""
    known = shifts.get(obj)
    if units and (known is None or (known.index_of_moment and units > known.units)):
        shifts[obj] = Shift(units, view.index_of_moment)


def describe(shift: Shift) -> str:
    return f"by {shift.units:.3g} units" if np.isfinite(shift.units) else "visibly"


def axis_dependence(obj: Object) -> str:
    """What may make an object's shape depend on axes, as a report would name it."""
    names = [f"'{modifier.name}'" for modifier in obj.modifiers if may_show(modifier)]
    if names:
        return f"the modifier {names[0]}" if len(names) == 1 else f"one of its modifiers ({listed(names, 5)})"
    curve = obj.data
    if isinstance(curve, Curve) and (curve.extrude or curve.bevel_depth or curve.bevel_object):
        return "the tilt of its extrusion or bevel"
    if has_stretched_normals(obj.data, world_matrix(obj)):
        return "its smooth shading under a non-uniform scale"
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
