"""Constraints that come and go over time, such as the Child Of of a prop that is picked up."""

from collections.abc import Iterator

from ..data.dependencies import INDEPENDENT
from ..data.items import owner_of
from ..fcurves import nla
from ..fcurves.actions import Actions
from ..report import Cause
from ..targets.transformable import Transformable


def warnings(targets: Transformable) -> Iterator[tuple[int, Cause]]:
    """A rotation is worked out with the constraints of one frame, so it may be wrong where they differ."""
    actions = Actions()
    for row, item in enumerate(targets.items):
        if targets.hierarchy.dependencies[row] is INDEPENDENT or not (data := owner_of(item).animation_data):
            continue
        slots = nla.playing_slots(owner_of(item), actions)
        for constraint in item.constraints:
            paths = [constraint.path_from_id(name) for name in ("influence", "enabled", "mute")]
            keyed = any(slot.playing((path, 0)) for slot in slots for path in paths)
            if keyed or any(map(data.drivers.find, paths)):
                fact = f"the influence of the constraint '{constraint.name}' is animated"
                yield row, Cause("constraint-unchecked", f"{fact}, so check the frames where it differs")
