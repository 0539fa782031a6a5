"""The operations on objects and pose bones: land them, then see to their animation."""

import math
from collections.abc import Callable

from ..core.steps import Vector
from .animation import flips, spin
from .animation.current_pose import key_or_warn
from .animation.turned_channels import Following
from .animation.whole import WholeAnimation
from .journal import Journal
from .landing import Landing
from .report import Progress, Report, SceneError, no_progress
from .rigged import Rigged
from .settings import Timing, Turn
from .waves import land_outright, land_turn, land_until_agreed


class Posable(Rigged):
    def _turn(self, turn: Turn, journal: Journal, progress: Progress) -> Report:
        self.require_plain(turn)
        placement = self.place(turn)
        following = Following(axes=turn.space == "LOCAL", origin=turn.pivot == "INDIVIDUAL_ORIGINS")
        return self.settle(
            turn, lambda landing: land_turn(landing, turn, placement), following, journal, progress
        ).report()

    def orient(self, turn: Turn, location: Vector | None = None, progress: Progress = no_progress) -> Report:
        if turn.space == "LOCAL":
            raise SceneError("an orientation is set in world, parent or cursor space, not in the item's own")
        if turn.affect != "OBJECT":
            raise SceneError("Set Orientation changes the object's transform, not its data or origin alone")
        if location is not None and not all(map(math.isfinite, location)):
            raise SceneError("the location must be finite, but holds NaN or infinity")
        with self.operation() as journal:
            return self.settle(
                turn,
                lambda landing: land_outright(landing, turn, location),
                Following(axes=False, origin=True),
                journal,
                progress,
            ).report()

    def animate(self, turn: Turn, timing: Timing, progress: Progress = no_progress) -> Report:
        if turn.affect != "OBJECT":
            raise SceneError("Animate keys transforms, so it cannot turn the data or the origin alone")
        return spin.animate(self, turn, timing, progress)

    def repair_flips(self) -> tuple[Report, int]:
        with self.operation() as journal:
            return flips.repair(self, journal)

    def settle(
        self,
        turn: Turn,
        land: Callable[[Landing], None],
        following: Following,
        journal: Journal,
        progress: Progress,
        objections: Callable[[Landing], dict[int, str]] = lambda landing: {},
    ) -> Landing:
        """Land the items, and turn or key their animation as the scope asks."""
        if turn.scope == "POSE":
            landing = land_until_agreed(self, turn, journal, land, objections)
            key_or_warn(landing, journal)
            return landing
        whole = WholeAnimation(self, following, progress)
        landing = land_until_agreed(
            self, turn, journal, land, lambda landing: objections(landing) or whole.plan(landing)
        )
        whole.write(landing, journal)
        return landing
