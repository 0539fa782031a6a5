"""Aim: each item points one of its own axes at a target, and keeps another as upright as it can."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..core import alignment
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.quaternion import Quaternion
from ..core.report import Cause, Report
from ..core.steps import NO_ROTATION
from ..scene.data import bulk
from ..scene.data.hierarchy import Hierarchy
from ..scene.data.items import Item, name_of, world_matrix
from ..scene.data.tolerances import CARRIED_NOISE, NOISE, position_tolerance, verification_units
from ..scene.run import Outcome, Verdict, transaction
from ..scene.settings import Direction, Request, Scope, unit_vector
from ..scene.targets.base import Selection
from ..scene.targets.selection import transformable
from ..scene.targets.transformable import Transformable
from ..scene.verify.deviation import off_target
from .by_level import rotate_by_level

_WORLD_UP = np.array([0.0, 0.0, 1.0])
_TARGET_FOLLOWS = Cause(
    "has-dependants",
    "its target follows it",
    effect="it could never point there",
    advice="clear the target's parent, or choose another target",
)
_SAME_PLACE = Cause("no-direction", "it is in the same place as its target", "move one of them")


def aim(
    selection: Selection, target: Item | Array, forward: Direction, up: Direction, scope: Scope
) -> Report:
    if forward[-1] == up[-1]:
        raise ExactRotateError(
            f"the forward and the up axis must differ, but both are along {up[-1]}: choose another up axis"
        )
    request = Request(NO_ROTATION, pivot="INDIVIDUAL_ORIGINS", scope=scope)
    followed = None if isinstance(target, np.ndarray) else target
    selection = replace(selection, items=[it for it in selection.items if it != followed], active=followed)
    if not selection.items:
        raise ExactRotateError("there is nothing to aim: select the items to aim, and their target last")
    with transaction(selection) as runner:
        targets, carriers = transformable(selection, "Aim"), _carriers(selection)
        promise = PointsAtTarget(selection, np.array(unit_vector(forward)), partial(_location, target))

        def measure(level: Transformable) -> Iterator[Quaternion | Cause]:
            point = _location(target)
            for item, axes, origin in zip(level.items, level.own_axes(), level.origins(), strict=True):
                if item in carriers:
                    yield _TARGET_FOLLOWS
                elif np.linalg.norm(point - origin) <= position_tolerance(np.abs(point).max()):
                    yield _SAME_PLACE
                else:
                    yield _rotation(axes @ unit_vector(forward), axes @ unit_vector(up), point - origin)

        attempt = partial(rotate_by_level, targets, targets.hierarchy.levels(), measure, request)
        return runner.run(targets.names, attempt, [promise]).report()


def _carriers(selection: Selection) -> set[Item]:
    """The items that take the target along when they rotate."""
    if selection.active is None:
        return set()
    items, found = [*selection.items, selection.active], set()
    carrier_rows = Hierarchy(items).carrier
    row = int(carrier_rows[-1])
    while row >= 0 and items[row] not in found:
        found.add(items[row])
        row = int(carrier_rows[row])
    return found


def _location(target: Item | Array) -> Array:
    if isinstance(target, np.ndarray):
        return target
    return bulk.finite(world_matrix(target)[:3, 3], f"the location of '{name_of(target)}'")


def _rotation(forward: Array, up: Array, direction: Array) -> Quaternion:
    """Swing `forward` onto `direction`, then roll about it until `up` is as upright as it can be.

    Looking straight up or down, no roll is more upright than another, so none is added.
    """
    direction = direction / np.linalg.norm(direction)
    swing = alignment.smallest_rotation(forward, direction)
    if np.linalg.norm(np.cross(direction, _WORLD_UP)) < NOISE:
        return swing
    roll = alignment.angle_about(direction, swing.rotate(up), _WORLD_UP)
    return Quaternion.from_axis_angle(direction, roll, degrees=True) @ swing


class PointsAtTarget:
    """The promise of Aim. It warns of each rotated item whose forward axis misses the target."""

    def __init__(self, selection: Selection, forward: Array, locate_target: Callable[[], Array]) -> None:
        self._selection, self._forward, self._locate_target = selection, forward, locate_target

    def check(self, outcome: Outcome) -> Verdict:
        aimed, point, verdict = transformable(self._selection, "Aim"), self._locate_target(), Verdict()
        axes, directions = aimed.world[:, :3, :3] @ self._forward, point - aimed.origins()
        sines = np.linalg.norm(np.cross(axes, directions), axis=1)
        cosines = (axes * directions).sum(axis=1)
        angles = np.arctan2(sines, cosines)
        misses = angles * np.linalg.norm(directions, axis=1) > verification_units(point, aimed.origins())
        for row in np.flatnonzero(misses & (angles > CARRIED_NOISE) & outcome.rotated):
            fact = f"it points {np.degrees(angles[row]):.3g}° past its target"
            verdict.remarks.append(off_target(fact).about(aimed.names[row]))
        return verdict
