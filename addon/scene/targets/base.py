"""The one abstraction over things that can be turned. Each kind is a subclass in a file of its own."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ...core import linear
from ...core.arrays import Array, Indices
from ...core.errors import ExactRotateError
from ...core.steps import Path, Vector
from ..data import cursor
from ..data.bulk import finite
from ..data.rollback import Rollback
from ..query.wireframe import Wireframe
from ..report import Progress, Report, no_progress
from ..settings import Request, Timing


class Placement(NamedTuple):
    """A turn's steps and pivot in world space. Each has a row for every item, or one row for all."""

    path: Path
    pivots: Array

    def spread(self, count: int) -> "Placement":
        """With a row for every item."""
        steps = self.path.count
        path = Path(
            np.broadcast_to(self.path.axes, (count, steps, 3)),
            np.broadcast_to(self.path.degrees, (count, steps)),
        )
        return Placement(path, np.broadcast_to(self.pivots, (count, 3)))


class Targets(ABC):
    """A selection, read once when it is first asked about. Make a new one for each operation."""

    kind: str  # in the plural, for messages

    def __init__(self, context: Any) -> None:
        self.scene, self.view_layer = context.scene, context.view_layer

    def turn(self, turn: Request, progress: Progress = no_progress) -> Report:
        with self.operation() as rollback:
            return self._turn(turn, rollback, progress)

    def orient(
        self, turn: Request, location: Vector | None = None, progress: Progress = no_progress
    ) -> Report:
        """Give each item the rotation outright and, if there is one, the location."""
        raise self._unsupported("Set Orientation")

    def animate(self, turn: Request, timing: Timing, progress: Progress = no_progress) -> Report:
        raise self._unsupported("Animate")

    def repair_flips(self) -> tuple[Report, int]:
        """Remove quaternion sign flips from the items' actions, and count them."""
        raise self._unsupported("Repair Flips")

    def require_plain(self, turn: Request) -> None:
        if turn.affect != "OBJECT":
            raise self._unsupported("Turning the data or the origin alone", "objects")

    def _unsupported(self, operation: str, kinds: str = "objects and pose bones") -> ExactRotateError:
        return ExactRotateError(f"{operation} works on {kinds}, not on {self.kind}")

    @contextmanager
    def operation(self) -> Iterator[Rollback]:
        """An up-to-date scene, which is as it was if the block raises."""
        rollback = Rollback()
        self.view_layer.update()
        try:
            yield rollback
        except BaseException:
            rollback.undo()
            raise
        finally:
            self.view_layer.update()

    def place(self, turn: Request) -> Placement:
        return Placement(turn.steps.path(self.axes(turn)), self._pivots(turn))

    def axes(self, turn: Request) -> Array:
        """The axes of the turn's space in world space, as the columns of matrices."""
        match turn.space:
            case "WORLD":
                return linear.identities(1)
            case "LOCAL":
                return self.own_axes()
            case "PARENT":
                return self.parent_axes()
            case "CURSOR":
                return cursor.axes(self.scene)[None]

    def _pivots(self, turn: Request) -> Array:
        match turn.pivot:
            case "INDIVIDUAL_ORIGINS":
                return self.origins()
            case "MEDIAN_POINT":
                return np.asarray(self.pivot_points(turn).mean(axis=0, keepdims=True))
            case "BOUNDING_BOX_CENTER":
                points = self.pivot_points(turn)
                return np.array([(points.min(axis=0) + points.max(axis=0)) / 2])
            case "ACTIVE_ELEMENT":
                origin = self.active_origin()
                if origin is None:
                    raise ExactRotateError(
                        f"the pivot is the active element, but none of the {self.kind} is active"
                    )
                return finite([origin], "the active element's location")
            case "CURSOR":
                return cursor.location(self.scene)[None]
            case "WORLD":
                return np.zeros((1, 3))
            case "POINT":
                return np.array([turn.point], dtype=np.float64)

    def carriers(self, turn: Request) -> Indices | None:
        """For each item, the item that carries it along or −1; None if the items are independent."""
        return None

    @abstractmethod
    def _turn(self, turn: Request, rollback: Rollback, progress: Progress) -> Report: ...

    @abstractmethod
    def origins(self) -> Array:
        """Each item's pivot under Individual Origins."""

    @abstractmethod
    def pivot_points(self, turn: Request) -> Array:
        """The points whose median or bounds Blender would take."""

    @abstractmethod
    def active_origin(self) -> Array | None: ...

    @abstractmethod
    def own_axes(self) -> Array: ...

    @abstractmethod
    def parent_axes(self) -> Array: ...

    @abstractmethod
    def wireframe(self, most_lines: int) -> Wireframe:
        """What a preview draws."""


def axes_of(world: Array) -> Array:
    """The directions of the axes of 4x4 matrices. A flat one has the world's."""
    return linear.unflattened(linear.without_residue(linear.unit_columns(np.nan_to_num(world[..., :3, :3]))))
