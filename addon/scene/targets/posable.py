"""The operations on objects and pose bones: land them, then see to their animation."""

import math
from collections.abc import Callable

from ...core.errors import ExactRotateError
from ...core.steps import Vector
from ..data.rollback import Rollback
from ..operations import animate, repair_flips
from ..report import Progress, Report, no_progress
from ..settings import Request, Timing
from ..solve.auto_key import key_or_warn
from ..solve.channel_maps import KeySpace
from ..solve.passes import land_outright, land_turn, land_until_agreed
from ..solve.rotate_keys import WholeAnimation
from ..solve.solver import Landing
from .transformable import Transformable


class Posable(Transformable):
    def _turn(self, turn: Request, rollback: Rollback, progress: Progress) -> Report:
        self.require_plain(turn)
        placement = self.place(turn)
        following = KeySpace(axes=turn.space == "LOCAL", origin=turn.pivot == "INDIVIDUAL_ORIGINS")
        return self.settle(
            turn, lambda landing: land_turn(landing, turn, placement), following, rollback, progress
        ).report()

    def orient(
        self, turn: Request, location: Vector | None = None, progress: Progress = no_progress
    ) -> Report:
        if turn.space == "LOCAL":
            raise ExactRotateError(
                "an orientation is set in world, parent or cursor space, not in the item's own"
            )
        if turn.affect != "OBJECT":
            raise ExactRotateError(
                "Set Orientation changes the object's transform, not its data or origin alone"
            )
        if location is not None and not all(map(math.isfinite, location)):
            raise ExactRotateError("the location must be finite, but holds NaN or infinity")
        with self.operation() as rollback:
            return self.settle(
                turn,
                lambda landing: land_outright(landing, turn, location),
                KeySpace(axes=False, origin=True),
                rollback,
                progress,
            ).report()

    def animate(self, turn: Request, timing: Timing, progress: Progress = no_progress) -> Report:
        if turn.affect != "OBJECT":
            raise ExactRotateError("Animate keys transforms, so it cannot turn the data or the origin alone")
        return animate.animate(self, turn, timing, progress)

    def repair_flips(self) -> tuple[Report, int]:
        with self.operation() as rollback:
            return repair_flips.repair(self, rollback)

    def settle(
        self,
        turn: Request,
        land: Callable[[Landing], None],
        following: KeySpace,
        rollback: Rollback,
        progress: Progress,
        objections: Callable[[Landing], dict[int, str]] = lambda landing: {},
    ) -> Landing:
        """Land the items, and turn or key their animation as the scope asks."""
        if turn.scope == "POSE":
            landing = land_until_agreed(self, turn, rollback, land, objections)
            key_or_warn(landing, rollback)
            return landing
        whole = WholeAnimation(self, following, progress)
        landing = land_until_agreed(
            self, turn, rollback, land, lambda landing: objections(landing) or whole.plan(landing)
        )
        whole.write(landing, rollback)
        return landing
