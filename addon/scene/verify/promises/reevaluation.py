"""The promise of a rotation of the current pose: it survives the next evaluation of the animation."""

import bpy
import numpy as np

from ....core.arrays import Mask
from ....core.report import Remark
from ...data.items import owner_of
from ...data.tolerances import NOISE, SAME_VALUE
from ...evaluate.moments import Moment
from ...evaluate.player import LOCATION, ROTATION, playable, record
from ...evaluate.references import References
from ...fcurves import nla
from ...fcurves.actions import Actions, action_users
from ...run import Outcome, Verdict
from ...targets.transformable import Transformable

_OVERRULED = (
    "its keys will overrule the rotation at the next frame change; "
    "insert a keyframe, or set Scope to Whole Animation"
)


class SurvivesReevaluation:
    def __init__(self, targets: Transformable) -> None:
        self._targets, self._before = targets, targets.channels

    def check(self, outcome: Outcome) -> Verdict:
        targets = self._targets
        if not bpy.data.actions:
            return Verdict()
        owners = {row: owner_of(targets.items[row]) for row in outcome.changed_rows()}
        animated = [obj for obj in dict.fromkeys(owners.values()) if action_users(obj.animation_data)]
        if not animated:
            return Verdict()
        safe, _ = playable(animated, References())
        played = set(safe)
        rows = [row for row, owner in owners.items() if owner in played]
        overruled = [row for row in owners if owners[row] not in played and self._has_keys(row)]
        overruled = sorted(overruled + self._overruled_when_played(rows))
        return Verdict(remarks=[Remark(targets.names[row], "keys-overrule", _OVERRULED) for row in overruled])

    def _changes(self, row: int) -> dict[str, Mask]:
        """For the rotation and for the location, the components that the operation has changed."""
        item, mode = self._targets.items[row], self._before.mode(row)
        old = {
            mode.attribute: self._before.rotation[row, : mode.width],
            "location": self._before.location[row],
        }
        return {name: np.abs(getattr(item, name)[:] - values) > SAME_VALUE for name, values in old.items()}

    def _overruled_when_played(self, rows: list[int]) -> list[int]:
        targets, found = self._targets, []
        items, moments = [targets.items[row] for row in rows], [None, Moment(targets.scene.frame_float)]
        recorded = record(items, moments, ROTATION, LOCATION, view_layer=targets.view_layer)
        differences = [~np.isclose(played, now, rtol=NOISE, atol=NOISE) for now, played in recorded]
        for place, row in enumerate(rows):
            pairs = zip(self._changes(row).values(), differences, strict=True)
            if any((changed & differs[place, : len(changed)]).any() for changed, differs in pairs):
                found.append(row)
        return found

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
