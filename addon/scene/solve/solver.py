"""Writes the motions of objects and pose bones, as far as they allow it, and checks that they arrive."""

from typing import Any

import numpy as np

from ...core import algebra, linear
from ...core.arrays import Array, Indices, Mask
from ...core.steps import Path
from ..data.bulk import as_matrix
from ..data.rollback import Rollback
from ..report import Report
from ..settings import Request
from ..targets.transformable import Transformable
from .locks import Locks
from .motion import Goal, Motion, State, Wave, same_axes, shortest


class Landing:
    """One attempt to turn the items, wave by wave. `left_out` holds rows to skip, each with the cause."""

    def __init__(
        self, targets: Transformable, turn: Request, rollback: Rollback, left_out: dict[int, str]
    ) -> None:
        self.targets, self.rollback = targets, rollback
        self.channels, self.locks = targets.channels, Locks(targets, turn)
        self.skipped: dict[int, str] = {}
        self.warnings: list[tuple[int, str]] = []
        self.pinned, self._refusals = targets.pinned(), targets.refusals() | left_out
        # `own`: its channels changed; it was neither skipped nor carried. `held`: its location could not.
        self.own, self.held = np.zeros((2, len(targets.rows)), dtype=bool)
        self._waves: list[Wave] = []
        self._places = np.zeros((len(targets.rows), 2), dtype=np.intp)  # the wave, and the place in it

    def motion(self, row: int) -> Motion:
        wave, place = map(int, self._places[row])
        return self._waves[wave].motion(place)

    def influences(self, row: int) -> str:
        return " or ".join(self.targets.hierarchy.links[row].influences)

    def report(self) -> Report:
        return Report.by_rows(self.targets.names, self.skipped, self.warnings)

    def land(
        self,
        rows: Indices,
        goal: Goal,
        now: State,
        followers: Mask | None = None,
        outright: Path | None = None,
    ) -> None:
        """With `outright`, the rotation channels forget their old values and spell out those world steps."""
        followers = np.zeros(len(rows), dtype=bool) if followers is None else followers
        wave = Wave(goal, now, self.channels.location[rows], followers)
        self._places[rows, 0], self._places[rows, 1] = len(self._waves), np.arange(len(rows))
        self._waves.append(wave)
        self.own[rows] = wave.needed
        self._skip_the_impossible(rows, wave)
        rotations = self._rotation_values(rows, wave, outright)
        self._hold_locations(rows, wave)

        own = self.own[rows]
        if not own.any():
            return
        moved = own & wave.shift.any(axis=-1)
        locations = {"location": (rows[moved], self.channels.location[rows[moved]] + wave.shift[moved])}
        self.targets.table.write(locations | self._by_attribute(rows[own], rotations[own]), self.rollback)
        before_shear = {
            int(rows[p]): self._write_shear(int(rows[p])) for p in np.flatnonzero(wave.sheared & own)
        }
        self.targets.view_layer.update()
        self._verify(rows, wave)
        for row, (owner, name, old) in before_shear.items():
            if self.own[row]:
                self.warnings.append((row, "its parent is stretched, so its parent inverse holds the shear"))
            else:
                self.rollback.set(owner, name, as_matrix(old))
                self.targets.view_layer.update()

    def _skip(self, reasons: dict[int, str]) -> None:
        for row, reason in reasons.items():
            if self.own[row]:
                self.skipped[row], self.own[row] = reason, False

    def _skip_the_impossible(self, rows: Indices, wave: Wave) -> None:
        refused = rows[np.isin(rows, list(self._refusals))].tolist()
        self._skip({row: self._refusals[row] for row in refused})
        self._skip(dict.fromkeys(rows[wave.flat].tolist(), "its parent has a scale of zero"))
        helpless = [row for row in rows[wave.sheared].tolist() if self.targets.shear_holder(row) is None]
        self._skip(dict.fromkeys(helpless, "its parent is stretched, and it has no place for the shear"))

    def _rotation_values(self, rows: Indices, wave: Wave, outright: Path | None) -> Array:
        """The new rotation channels. Rows that a lock or a driver holds are skipped."""
        values = self.channels.rotation[rows]
        for mode, places in self.channels.by_mode(rows):
            group, old = rows[places], values[places, : mode.width]
            path = wave.path[places].seen_from(self.channels.delta[group])
            new = mode.turned(old, path, self.locks.prefers_first_angle(mode, group))
            stays = self.locks.rotation.mask[group, : mode.width]
            if outright is None:
                stays |= ~path.degrees.any(axis=-1, keepdims=True)
            else:
                steps = outright[places].seen_from(wave.frame[places]).seen_from(self.channels.delta[group])
                base = algebra.multiply(algebra.conjugate(steps.quaternion()), mode.quaternion(new))
                new = mode.outright(shortest(base).then(steps))
            self._skip(self.locks.rotation_conflicts(mode, group, old, new, path))
            values[places, : mode.width] = np.where(stays, old, new)
        return values

    def _hold_locations(self, rows: Indices, wave: Wave) -> None:
        held = self.locks.location.mask[rows] | np.isin(rows, list(self.pinned))[:, None]
        if not held.any():
            return
        moving = np.abs(wave.shift) * wave.units > wave.slack[:, None]
        wave.shift[held] = 0.0
        for place in np.flatnonzero((moving & held).any(axis=-1) & self.own[rows]):
            row = int(rows[place])
            self._hold(
                row, self.pinned.get(row) or self.locks.location.cause(row, moving[place], "location", "XYZ")
            )

    def _hold(self, row: int, cause: str) -> None:
        wave, place = self._places[row].tolist()
        self.held[row], self._waves[wave].shift[place] = True, 0.0
        self.warnings.append((row, f"{cause}, so it turned about its own origin"))

    def _by_attribute(self, rows: Indices, rotations: Array) -> dict[str, tuple[Indices, Array]]:
        groups: dict[tuple[str, int], list[Indices]] = {}
        for mode, places in self.channels.by_mode(rows):
            groups.setdefault((mode.attribute, mode.width), []).append(places)
        merged = {key: np.concatenate(places) for key, places in groups.items()}
        return {name: (rows[places], rotations[places, :width]) for (name, width), places in merged.items()}

    def _write_shear(self, row: int) -> tuple[Any, str, Array]:
        """Put the shear before the basis, about the new origin. Returns the place and what was there."""
        wave, place = self._waves[-1], self._places[row, 1]
        origin = self.channels.location[row] + self.channels.delta_location[row] + wave.shift[place]
        holder = self.targets.shear_holder(row)
        assert holder is not None
        old = np.array(getattr(*holder))
        self.rollback.set(*holder, as_matrix(old @ linear.affine(wave.shear[place], origin, origin)))
        return *holder, old

    def _verify(self, rows: Indices, wave: Wave) -> None:
        """Take back what constraints and drivers have overruled. Without those, the maths is certain."""
        places = np.flatnonzero(self.targets.hierarchy.influenced[rows] & self.own[rows])
        if not len(places):
            return
        rows, world = rows[places], self.targets.world_matrices(rows[places])
        distance = np.linalg.norm(world[:, :3, 3] - wave.goal.origins[places], axis=-1)
        arrived = self.held[rows] | (distance <= wave.slack[places])
        turned = same_axes(world[:, :3, :3], wave.goal.linear[places]) & (arrived | ~wave.sheared[places])
        if (turned & arrived).all():
            return
        for row in rows[turned & ~arrived].tolist():
            self._hold(row, f"its location is held by {self.influences(row)}")
        self._skip(
            {row: f"the turn is overruled by {self.influences(row)}" for row in rows[~turned].tolist()}
        )
        missed = rows[~(turned & arrived)]
        old = self._by_attribute(rows[~turned], self.channels.rotation[rows[~turned]])
        self.targets.table.write({"location": (missed, self.channels.location[missed])} | old, self.rollback)
        self.targets.view_layer.update()
