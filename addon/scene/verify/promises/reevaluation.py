"""The promise of a rotation of the current pose: it survives the next evaluation of the animation."""

import bpy
import numpy as np
from bpy.types import Depsgraph

from ....core.arrays import Mask
from ....core.report import Remark
from ...data.items import evaluated, owner_of
from ...data.tolerances import NOISE, SAME_VALUE
from ...fcurves import nla
from ...fcurves.actions import Actions, action_users
from ...targets.transformable import Transformable
from ..moments import Moment
from ..playback import playable, playback
from ..references import References
from ..verdict import Claim, Verdict

_OVERRULED = (
    "its keys will overrule the rotation at the next frame change; "
    "insert a keyframe, or set Scope to Whole Animation"
)


class SurvivesReevaluation:
    def __init__(self, targets: Transformable) -> None:
        self._targets, self._before = targets, targets.channels

    def check(self, claim: Claim) -> Verdict:
        targets = self._targets
        if not bpy.data.actions:
            return Verdict()
        owners = {row: owner_of(targets.items[row]) for row in np.flatnonzero(claim.changed).tolist()}
        animated = [obj for obj in dict.fromkeys(owners.values()) if action_users(obj.animation_data)]
        if not animated:
            return Verdict()
        safe, _ = playable(animated, References())
        played, moment = set(safe), Moment(targets.scene.frame_float)
        with playback(safe, targets.view_layer, [moment]) as player:
            depsgraph = player.evaluate(moment)
            overruled = [
                row
                for row, owner in owners.items()
                if (self._is_overruled(row, depsgraph) if owner in played else self._has_keys(row))
            ]
        return Verdict(remarks=[Remark(targets.names[row], "keys-overrule", _OVERRULED) for row in overruled])

    def _changes(self, row: int) -> dict[str, Mask]:
        """For each property, the components that the operation has changed."""
        item, mode = self._targets.items[row], self._before.mode(row)
        old = {
            mode.attribute: self._before.rotation[row, : mode.width],
            "location": self._before.location[row],
        }
        return {name: np.abs(getattr(item, name)[:] - values) > SAME_VALUE for name, values in old.items()}

    def _is_overruled(self, row: int, depsgraph: Depsgraph) -> bool:
        item = self._targets.items[row]
        played = evaluated(item, depsgraph)
        return any(
            (
                changed
                & ~np.isclose(getattr(played, name)[:], getattr(item, name)[:], rtol=NOISE, atol=NOISE)
            ).any()
            for name, changed in self._changes(row).items()
        )

    def _has_keys(self, row: int) -> bool:
        """For an item that cannot be evaluated safely: whether a curve plays on a channel that changed."""
        item = self._targets.items[row]
        if self._targets.scene.tool_settings and self._targets.scene.tool_settings.use_keyframe_insert_auto:
            return False
        channels = [
            (item.path_from_id(name), index)
            for name, changed in self._changes(row).items()
            for index in np.flatnonzero(changed).tolist()
        ]
        return any(
            slot.playing(it) for slot in nla.playing_slots(owner_of(item), Actions()) for it in channels
        )
