"""Constraints that come and go over time, such as the Child Of of a prop that is picked up."""

from collections.abc import Iterator

from ..data.dependencies import FREE
from ..fcurves import nla
from ..fcurves.actions import Actions
from ..targets.transformable import Transformable


def warnings(targets: Transformable, actions: Actions) -> Iterator[tuple[int, str]]:
    """A turn is worked out with the links of one frame, so it may be wrong where they differ."""
    for row, thing in enumerate(targets.things):
        owner = thing.id_data
        if targets.hierarchy.links[row] is FREE or not (thing.constraints and owner.animation_data):
            continue
        takes = nla.playing_takes(owner, actions)
        for constraint in thing.constraints:
            paths = [constraint.path_from_id(name) for name in ("influence", "enabled", "mute")]
            keyed = any(take.playing((path, 0)) for take in takes for path in paths)
            if keyed or any(map(owner.animation_data.drivers.find, paths)):
                reach = "so the turn is sure only where that is the same"
                yield row, f"the influence of the constraint '{constraint.name}' is animated, {reach}"
