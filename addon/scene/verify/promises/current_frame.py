"""The promises of Apply and Set Orientation at the current frame: each world matrix is the wanted one."""

from collections.abc import Iterable

import numpy as np

from ....core import linear
from ....core.arrays import Array
from ....core.linear import inverse_or_nan
from ....core.report import Cause, wrong_result
from ....core.steps import Path, Vector
from ...data.tolerances import CARRIED_NOISE, FOUR_STEPS, NOISE, verification_units
from ...run import Outcome, Verdict
from ...settings import Request
from ...targets.base import axes_of
from ...targets.placement import Placement, space_matrices
from ...targets.transformable import Transformable
from ..deviation import Deviation, Tolerance, deviations, rotation_matrices
from ..recording import Recorder
from ..verdict import off_target


class RotatedOnce:
    """Each item has rotated about the pivot once, by its own channels or by what carries it."""

    def __init__(self, targets: Transformable, placement: Placement, follow_leaders: bool = True) -> None:
        self._targets, self._before, self._path = targets, targets.world, placement.path
        self._pivots, self._rotations = placement.pivots, rotation_matrices(placement.path)
        self._moves, self._follow_leaders = placement.moves, follow_leaders

    def check(self, outcome: Outcome) -> Verdict:
        targets, rotations, moves = self._targets, self._rotations, self._moves
        if self._follow_leaders and len(rotations) > 1:  # What is carried rotates about its carrier's axes.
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
        # What a constraint makes of another item's rotation is no part of the promise. Such an item is
        # checked in its own pass, before the others move.
        expected[nested[(targets.hierarchy.influenced | outcome.has("shear-stored"))[nested]]] = np.nan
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
            inside = _rotation_part(frames) @ _rotation_part(
                linear.unit_columns(inverse_or_nan(frames) @ axes[skewed])
            )
            orientations[skewed] = np.where(
                (known & ~targets.hierarchy.influenced[skewed])[:, None, None], inside, np.nan
            )
        return orientations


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
    """An item that is only carried along cannot be rolled back by itself, so it is warned of."""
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
