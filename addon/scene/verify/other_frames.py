"""What the promises about other frames share: which items to play, how close is close, and the verdict."""

from collections.abc import Iterable, Sequence

import numpy as np
from bpy.types import AnimData

from ...core import linear
from ...core.arrays import Array, Mask
from ...core.report import Cause, Remark
from ..data.dependencies import INDEPENDENT
from ..data.items import owner_of
from ..data.tolerances import CARRIED_NOISE, FOUR_STEPS, KEY_DEGREES, KEY_UNITS, SHORTEST_AXIS
from ..evaluate.moments import Moment, animation_data
from ..evaluate.player import playable
from ..evaluate.references import References
from ..run import Outcome, Verdict
from ..targets.transformable import Transformable
from .deviation import Deviation, Tolerance
from .recording import Recorder, Recording
from .verdict import off_target

# An item that stays this close at other frames is still what most users want.
_SLIGHT = Deviation(degrees=1.0, units=0.01, moment=0)


class Playable:
    """The rows of the targets that can be played, and the animation that moves them."""

    def __init__(self, targets: Transformable) -> None:
        self.targets, self.rows = targets, targets.rows[targets.finite]
        self.notes: list[Remark] = []
        self.animated: list[AnimData] = []
        owners, dependencies = targets.selection.objects(), targets.hierarchy.dependencies
        if all(found is INDEPENDENT for found in dependencies) and not any(obj.modifiers for obj in owners):
            return
        references = References()
        safe, self.notes = playable(owners, references)
        self.animated = animation_data(references.dependencies(safe))
        if len(safe) < len(owners):
            unsafe = set(owners) - set(safe)
            self.rows = self.rows[[owner_of(targets.items[row]) not in unsafe for row in self.rows.tolist()]]


def key_tolerance(recorder: Recorder, before: Recording, after: Recording) -> Tolerance:
    """That of fitted keys, widened by rounding and by a parent whose non-uniform scale magnifies angles."""
    lengths = linear.column_lengths(before.world[:, recorder.parent, :3, :3])
    longest = lengths.max(axis=-1) + np.finfo(np.float32).tiny
    magnified = longest / np.maximum(lengths.min(axis=-1), SHORTEST_AXIS * longest)
    winding = np.maximum(before.winding, after.winding)[:, recorder.own].max(axis=0)
    radians = (np.radians(KEY_DEGREES) + CARRIED_NOISE + 2 * FOUR_STEPS * winding) * magnified
    unseen = np.where(after.hidden[:, recorder.own], np.inf, 0.0)
    return Tolerance(radians + unseen, KEY_UNITS + recorder.units(before, after) + unseen)


def only_where(rows: Mask, expected: Array, otherwise: Array) -> Array:
    """An alternative of a promise that applies to some rows alone."""
    return np.where(rows[:, None, None], expected, otherwise)


def verdict_on_keys(
    targets: Transformable,
    recorder: Recorder,
    outcome: Outcome,
    found: Iterable[tuple[int, Deviation]],
    moments: Sequence[Moment],
) -> Verdict:
    """Wrong keys are rolled back. An item that something else takes off its path is warned of."""
    verdict, hierarchy = Verdict(), targets.hierarchy
    rotated, said_so = outcome.rotated, outcome.has("fit-error", "extrapolation")
    for place, deviation in found:
        row = int(recorder.rows[place])
        if not rotated[row] or (said_so[row] and deviation.units <= _SLIGHT.units):
            continue
        fact = f"{deviation} off at {moments[deviation.moment]}"
        slight = deviation.degrees <= _SLIGHT.degrees and deviation.units <= _SLIGHT.units
        # A constraint that is off now may be on at other frames.
        constraints = " or ".join(f"the constraint '{it.name}'" for it in targets.items[row].constraints)
        if influences := hierarchy.influences(row) or constraints:
            warning = off_target(f"it is {fact}", influences)
        elif hierarchy.level[row]:
            warning = off_target(f"it is {fact}, where it follows another selected item only in part")
        else:
            warning = off_target(f"it is {fact}")
            if outcome.changed[row] and not slight:
                advice = "check its NLA strips, and its locked or muted F-Curves"
                verdict.rejected[row] = Cause("unsupported-animation", f"its keys would play {fact}", advice)
        verdict.remarks.append(warning.about(targets.names[row]))
    return verdict
