"""The promise of Repair Flips: the pose at each key stays."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from mathutils import Euler

from ....core.arrays import Array
from ....core.report import wrong_result
from ...data.subset import sample
from ...data.tolerances import CARRIED_NOISE, FOUR_STEPS
from ...evaluate.moments import MOST_FRAMES
from ...fcurves.actions import ActionSlot
from ...fcurves.keyframes import Keys
from ...run import Outcome, Verdict


class KeyPosesStay:
    """Of one quaternion property in one action, as Blender evaluates its curves."""

    def __init__(self, slot: ActionSlot, path: str, resting: Array) -> None:
        self._slot, self._path, self._resting = slot, path, resting
        curves = (slot.playing((path, index)) for index in range(len(resting)))
        self._times = [Keys.read(curve).times if curve else None for curve in curves]
        keyed = [times for times in self._times if times is not None]
        frames = np.unique(np.concatenate(keyed))
        # The last keys are those that every repair before them has changed.
        last = [times[-1] for times in keyed] + reduce(np.intersect1d, keyed)[-1:].tolist()
        self._frames = np.union1d(frames[sample(len(frames), MOST_FRAMES - 1)], last)
        self._before = self._values()

    def _values(self) -> Array:
        values = np.tile(self._resting, (len(self._frames), 1))
        for index in range(len(self._resting)):
            if curve := self._slot.playing((self._path, index)):
                values[:, index] = [curve.evaluate(frame) for frame in self._frames.tolist()]
        return values

    def _changed(self, before: Array, after: Array) -> Sequence[bool]:
        apart = np.minimum(np.linalg.norm(after - before, axis=1), np.linalg.norm(after + before, axis=1))
        return list(apart > CARRIED_NOISE * np.linalg.norm(before, axis=1))

    def check(self, outcome: Outcome) -> Verdict:
        wrong = np.flatnonzero(self._changed(self._before, self._values()))
        if not len(wrong):
            return Verdict()
        action, frame = self._slot.action.name, self._frames[wrong[0]]
        return Verdict({0: wrong_result(f"its pose in '{action}' would change at frame {frame:g}")})


class EulerKeyPosesStay(KeyPosesStay):
    """An angle that is between two of its own keys is meant to change, so there the others count alone."""

    def __init__(self, slot: ActionSlot, path: str, resting: Array, order: str) -> None:
        super().__init__(slot, path, resting)
        self._order = order

    def _changed(self, before: Array, after: Array) -> Sequence[bool]:
        on_key = np.ones(before.shape, dtype=bool)
        for index, times in enumerate(self._times):
            on_key[:, index] = times is None or np.isin(self._frames, times)
        poses_apart = np.abs(self._matrices(after) - self._matrices(before)).max(axis=(1, 2))
        # Neither a wrap nor a flip changes the size of an angle's sine.
        angles_apart = (np.abs(np.abs(np.sin(after)) - np.abs(np.sin(before))) * on_key).max(axis=1)
        rounding = CARRIED_NOISE + FOUR_STEPS * np.abs([before, after]).max()
        return list(np.where(on_key.all(axis=1), poses_apart, angles_apart) > rounding)

    def _matrices(self, angles: Array) -> Array:
        return np.array([Euler(row, self._order).to_matrix() for row in angles.tolist()])
