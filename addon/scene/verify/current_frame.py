"""The promises of Apply and Set Orientation at the current frame.

Each world matrix is right, keys will not overrule it, and no collection instance has rotated twice.
"""

from collections.abc import Iterable
from typing import cast

import bpy
import numpy as np
from bpy.types import Collection, Object

from ...core import linear
from ...core.arrays import Array, Mask
from ...core.linear import inverse_or_nan
from ...core.report import Cause, Remark, wrong_result
from ...core.steps import Path, Vector
from ..data.items import owner_of
from ..data.tolerances import CARRIED_NOISE, FOUR_STEPS, NOISE, SAME_VALUE, verification_units
from ..evaluate.moments import Moment
from ..evaluate.player import LOCATION, ROTATION, playable, record
from ..evaluate.references import References
from ..keys import nla
from ..keys.actions import Actions, action_users
from ..run import Outcome, Verdict
from ..settings import Request
from ..targets.base import axes_of
from ..targets.placement import Placement, space_matrices
from ..targets.transformable import Transformable
from .deviation import Deviation, Tolerance, deviations, off_target, rotation_matrices
from .recording import Recorder

_OVERRULED = (
    "its keys will overrule the rotation at the next frame change; "
    "insert a keyframe, or set Scope to Whole Animation"
)


class RotatedOnce:
    """Each item has rotated about the pivot once, by its own channels or by what carries it."""

    def __init__(self, targets: Transformable, placement: Placement, follow_leaders: bool = True) -> None:
        self._targets, self._before, self._path = targets, targets.world, placement.path
        self._pivots, self._rotations = placement.pivots, rotation_matrices(placement.path)
        self._moves, self._follow_leaders = placement.moves, follow_leaders

    def check(self, outcome: Outcome) -> Verdict:
        targets, rotations, moves = self._targets, self._rotations, self._moves
        # A carried item rotates about its carrier's axes.
        if self._follow_leaders and len(rotations) > 1:
            leaders = targets.hierarchy.leaders(outcome.rotated)
            rotations, moves = rotations[leaders], np.broadcast_to(moves, (len(leaders), 3))[leaders]
        expected = linear.affine(rotations, self._pivots, self._pivots + moves) @ self._before
        expected[outcome.held, :3, 3] = np.nan
        expected[~(outcome.rotated & targets.finite)] = np.nan
        actual = _evaluated(targets)
        found = deviations(actual[None], [expected[None]], _tolerance(targets, self._path, expected))
        return _verdict(targets, outcome, found)


class RotatedEach:
    """Each item has rotated about its own origin, on top of whatever the selected items above it did."""

    def __init__(self, targets: Transformable, placement: Placement) -> None:
        self._targets, self._before, self._path = targets, targets.world, placement.path
        path, pivots, moves = placement
        self._changes = linear.affine(rotation_matrices(path), pivots, pivots + moves)
        self._recorder = Recorder(targets, np.flatnonzero(targets.hierarchy.level > 0))
        self._recorded = self._recorder.record()

    def check(self, outcome: Outcome) -> Verdict:
        targets, recorder, nested = self._targets, self._recorder, self._recorder.rows
        expected = self._changes @ self._before
        expected[~(outcome.rotated & targets.finite)] = np.nan
        # A constraint may react to another item's rotation in any way, so such items are not checked here.
        # The solver checks each in its own pass, before the others move.
        unpredictable = targets.hierarchy.influenced | outcome.has("shear-stored")
        expected[nested[unpredictable[nested]]] = np.nan
        measured, alternatives = np.ones(len(nested), dtype=bool), []
        old_frames = recorder.parent_frames(self._recorded, measured)
        for old, new in zip(old_frames, recorder.parent_frames(recorder.record(), measured), strict=True):
            alternatives.append(expected[None].copy())
            alternatives[-1][:, nested] = new @ inverse_or_nan(old) @ expected[nested]
        actual = _evaluated(targets)
        return _verdict(
            targets, outcome, deviations(actual[None], alternatives, _tolerance(targets, self._path, actual))
        )


class Oriented:
    """Each item has the steps as its orientation in the space and, if there is one, the location."""

    def __init__(self, targets: Transformable, request: Request, location: Vector | None) -> None:
        self._targets, self._request, self._location = targets, request, location
        self._before, self._signs = targets.world, targets.channels.signs

    def check(self, outcome: Outcome) -> Verdict:
        targets, actual = self._targets, _evaluated(self._targets)
        path = self._request.steps.path(linear.identities(1))
        spaces = space_matrices(targets, self._request.space, targets.rows)
        expected = linear.identities(len(actual), 4)
        expected[:, :3, :3] = _rotation_part(axes_of(spaces)) @ rotation_matrices(path)
        if self._location is None:
            carried = (targets.hierarchy.level > 0)[:, None]
            expected[:, :3, 3] = np.where(carried, np.nan, self._before[:, :3, 3])
        else:
            expected[:, :, 3] = spaces @ np.array([*self._location, 1.0])
        expected[outcome.held, :3, 3] = np.nan

        oriented, orientations = actual.copy(), self._orientations(actual)
        oriented[:, :3, :3] = np.nan_to_num(orientations)
        expected[np.isnan(orientations).any(axis=(1, 2)), :3, :3] = np.nan
        expected[~(outcome.rotated & targets.finite)] = np.nan
        return _verdict(
            targets, outcome, deviations(oriented[None], [expected[None]], _tolerance(targets, path, actual))
        )

    def _orientations(self, world: Array) -> Array:
        axes = linear.unit_columns(world[:, :3, :3] * self._signs)
        orientations = _rotation_part(axes)
        if self._request.space != "PARENT":
            return orientations
        # The rotation is made inside the parent's frame, whose non-uniform scale then skews the axes.
        targets = self._targets
        skewed = np.flatnonzero(linear.gap(axes.swapaxes(1, 2) @ axes, np.eye(3)) > NOISE)
        if len(skewed):
            frames, _, known = targets.parent_frames(skewed)
            in_frames = linear.unit_columns(inverse_or_nan(frames) @ axes[skewed])
            unskewed = _rotation_part(frames) @ _rotation_part(in_frames)
            is_certain = known & ~targets.hierarchy.influenced[skewed]
            orientations[skewed] = np.where(is_certain[:, None, None], unskewed, np.nan)
        return orientations


class SurvivesReevaluation:
    """Warns of items whose keys will overrule the rotation at the next change of frame."""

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
        items, moments = (
            [targets.items[row] for row in rows],
            [None, Moment(targets.scene.frame_current_final)],
        )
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


class InstancesRotateOnce:
    """Warns of instances that have rotated together with objects of their collection."""

    def __init__(self, targets: Transformable) -> None:
        self._items = targets.items

    def check(self, outcome: Outcome) -> Verdict:
        verdict = Verdict()
        if not bpy.data.collections:
            return verdict
        rotated = {item: row for row, item in enumerate(self._items) if row not in outcome.skipped}
        is_doubled: dict[Collection, bool] = {}
        for item, row in rotated.items():
            shown = item.instance_collection if isinstance(item, Object) else None
            if shown is None or cast(Object, item).instance_type != "COLLECTION":
                continue
            if shown not in is_doubled:
                is_doubled[shown] = any(obj in rotated and not obj.library for obj in shown.all_objects)
            if is_doubled[shown]:
                cause = Cause(
                    "instance-doubled",
                    f"objects of the collection '{shown.name}', which it instances, rotated too",
                    effect="they appear rotated twice",
                    advice="rotate either the instance or those objects",
                )
                verdict.remarks.append(cause.about(outcome.names[row]))
        return verdict


def _rotation_part(matrices: Array) -> Array:
    """The nearest rotation, or NaN for a flat matrix. A mirrored one counts as scaled by −1."""
    matrices = np.nan_to_num(matrices, posinf=0, neginf=0)
    left, _, right = np.linalg.svd(matrices * np.sign(linear.determinant(matrices))[:, None, None])
    return np.where(linear.is_flat(matrices)[:, None, None], np.nan, left @ right)


def _evaluated(targets: Transformable) -> Array:
    targets.evaluate()
    return targets.world_matrices(targets.rows)


def _tolerance(targets: Transformable, path: Path, matrices: Array) -> Tolerance:
    """Rounding grows with the stored angles, and with the distance of the items and of their parents."""
    winding = np.abs(targets.channels.rotation).max() + np.radians(np.abs(path.degrees[..., :1, :]).sum())
    places = [matrices[:, :3, 3], targets.origins()]
    if len(children := targets.hierarchy.children):
        places.append(targets.parent_matrices(children)[:, :3, 3])
    return Tolerance(CARRIED_NOISE + FOUR_STEPS * winding, verification_units(*places))


def _verdict(targets: Transformable, outcome: Outcome, found: Iterable[tuple[int, Deviation]]) -> Verdict:
    """Reject the changed items that are off. One that was only carried has nothing to undo, so warn of it."""
    verdict = Verdict()
    for row, deviation in found:
        influences = targets.hierarchy.influences(row)
        if outcome.changed[row] and influences:
            reason = f"it would end up {deviation} off, moved by {influences}; disable that and try again"
            verdict.rejected[row] = Cause("overruled", reason)
        elif outcome.changed[row]:
            verdict.rejected[row] = wrong_result(f"it would end up {deviation} off")
        warning = off_target(f"it ended up {deviation} off", influences)
        verdict.remarks.append(warning.about(targets.names[row]))
    return verdict
