"""Animate Roll: keys balls and wheels so that they roll without slipping along the motion that they have."""

from functools import partial

from bpy.types import Object

from ...core.errors import ExactRotateError
from ...core.report import Cause, Progress, Report
from ...scene.data.items import owner_of
from ...scene.evaluate.player import Player, playable
from ...scene.evaluate.references import References
from ...scene.keys.actions import Actions
from ...scene.keys.splice import Splice
from ...scene.keys.timing import in_key_time
from ...scene.run import Outcome, transaction
from ...scene.settings import Roll, Timing
from ...scene.solve.locks import Locks
from ...scene.targets.base import Selection
from ...scene.targets.selection import transformable
from ...scene.targets.transformable import Transformable
from ..animate import write_splices
from .keys import plan_roll
from .promise import RollsWithoutSlipping

_SIMULATED = Cause("overruled", "a simulation moves it", "bake the simulation to keyframes first")


def animate_roll(selection: Selection, roll: Roll, timing: Timing, progress: Progress) -> Report:
    timing = in_key_time(timing, selection.scene)
    with transaction(selection) as runner:
        targets = transformable(selection, "Animate Roll")
        followers = targets.hierarchy.level > 0
        if followers.any():
            raise ExactRotateError(
                f"'{targets.names[followers.argmax()]}' follows another selected item, which would roll too: "
                "select only the balls or the wheels"
            )
        barred = _simulated(targets) | targets.read_only()
        radii: dict[int, float] = {}
        promise = RollsWithoutSlipping(targets, roll, timing, radii)
        held = Locks(targets, about_own_axes=False).rotation.mask

        def plan(row: int, actions: Actions) -> Splice:
            # Play each item alone. Playing all of them for each one would take quadratic time.
            with Player([owner_of(targets.items[row])], targets.view_layer) as player:
                splice, radii[row] = plan_roll(targets, row, held[row], roll, timing, player, actions)
            return splice

        def attempt(outcome: Outcome) -> None:
            outcome.skipped = barred | outcome.left_out
            splices = outcome.plan_each(targets.rows.tolist(), partial(plan, actions=Actions()), progress)
            write_splices(splices, outcome, runner)

        return runner.run(targets.names, attempt, [promise]).report()


def _simulated(targets: Transformable) -> dict[int, Cause]:
    """The rows of the items that a simulation moves, directly or through something they depend on."""
    references = References()
    above = {obj: references.dependencies([obj]) for obj in targets.selection.objects()}
    everything = {it for blocks in above.values() for it in blocks if isinstance(it, Object)}
    simulated = {note.name for note in playable(list(everything), references)[1]}
    return {
        row: _SIMULATED
        for row, item in enumerate(targets.items)
        if any(isinstance(it, Object) and it.name in simulated for it in above[owner_of(item)])
    }
