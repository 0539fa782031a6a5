"""The runner that all operations share: all or nothing, and a new attempt after an item is left out.

An operation reads its targets, makes its promises, and hands the runner an attempt that solves and writes.
The runner has the promises checked, takes back an attempt that breaks one, and tries again without the
items at fault.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

import bpy
import numpy as np
from bpy.types import Object, Scene, ViewLayer

from ..core.arrays import Mask
from ..core.report import Cause, Code, Progress, Remark, Report, Skip, add_remarks
from .data.items import present
from .data.rollback import Rollback
from .keys.unkeyed import keeping_unkeyed_poses
from .targets.base import Selection

_Plan = TypeVar("_Plan")
_open_transactions: list[Rollback] = []


class _StartOver(Exception):
    pass


class Outcome:
    """What one attempt has done to each item. Items go by their rows.

    From earlier attempts:
        left_out: The rows that this attempt must not change.
        reduced: The rows that get a reduced job, such as baking the rotation but not the scale.

    The attempt fills in:
        changed: Whether a row's own channels, keys or data changed. One that was only carried along has not.
        skipped: The rows that were left as they were.
        reducible: The rows that have a reduced job, which is tried before they are left out.
        remarks: Warnings and notes on rows.
        others: Warnings and notes that carry a name instead of a row.
    """

    def __init__(
        self, names: Sequence[str], left_out: Mapping[int, Cause] = {}, reduced: Mapping[int, Cause] = {}
    ) -> None:
        self.names, self.left_out, self.reduced = names, dict(left_out), dict(reduced)
        self.changed = np.zeros(len(names), dtype=bool)
        self.skipped: dict[int, Cause] = {}
        self.reducible: set[int] = set()
        self.remarks: list[tuple[int, Cause]] = []
        self.others: list[Remark] = []

    def leave_out(self, causes: Mapping[int, Cause]) -> None:
        """If any of the rows is new, this attempt ends here, and the runner starts another."""
        known = len(self.left_out) + len(self.reduced)
        for row, cause in causes.items():
            (self.reduced if row in self.reducible else self.left_out).setdefault(row, cause)
        if len(self.left_out) + len(self.reduced) > known:
            raise _StartOver

    def plan_each(
        self, rows: Iterable[int], plan: Callable[[int], _Plan], progress: Progress
    ) -> dict[int, _Plan]:
        """The plans of those rows that are not skipped. One whose planning raises `Skip` is skipped."""
        rows, plans = [row for row in rows if row not in self.skipped], {}
        for done, row in enumerate(rows):
            progress(done / len(rows))
            try:
                plans[row] = plan(row)
            except Skip as skip:
                self.skipped[row] = skip.cause
        return plans

    def include(self, part: "Outcome", rows: Sequence[int]) -> None:
        """Take in the outcome of another operation, which ran on these rows."""
        self.changed[list(rows)] = part.changed
        self.skipped |= {rows[row]: cause for row, cause in part.skipped.items()}
        self.remarks += [(rows[row], cause) for row, cause in part.remarks]
        self.others += part.others

    def changed_rows(self) -> list[int]:
        return list(np.flatnonzero(self.changed).tolist())

    @property
    def rotated(self) -> Mask:
        """Whether a row has rotated, by its own channels or by what carries it."""
        return ~self._mask(self.skipped)

    @property
    def held(self) -> Mask:
        """Whether a row could not move, and so rotated about its own origin."""
        return self.has("location-held")

    def has(self, *codes: Code) -> Mask:
        return self._mask(row for row, cause in self.remarks if cause.code in codes)

    def _mask(self, rows: Iterable[int]) -> Mask:
        mask = np.zeros(len(self.names), dtype=bool)
        mask[list(rows)] = True
        return mask

    def report(self) -> Report:
        report = Report(turned=[name for row, name in enumerate(self.names) if row not in self.skipped])
        of_rotated = [(row, cause) for row, cause in self.remarks if row not in self.skipped]
        by_row = sorted([*self.skipped.items(), *of_rotated])
        add_remarks(report, [*(cause.about(self.names[row]) for row, cause in by_row), *self.others])
        return report


@dataclass
class Verdict:
    rejected: dict[int, Cause] = field(default_factory=dict)  # the rows to take back and leave out
    remarks: list[Remark] = field(default_factory=list)  # for the report, if no row is rejected

    def __or__(self, other: "Verdict") -> "Verdict":
        return Verdict(other.rejected | self.rejected, self.remarks + other.remarks)


class Promise(Protocol):
    """A check of a result. It records the scene before the first write, and compares after the last."""

    def check(self, outcome: Outcome) -> Verdict: ...


def judge(promises: Iterable[Promise], outcome: Outcome) -> Verdict:
    """Check the promises up to the first that rejects a row, since that row may break the later ones too."""
    verdict = Verdict()
    for promise in promises:
        verdict |= promise.check(outcome)
        if verdict.rejected:
            break
    return verdict


@dataclass(frozen=True)
class Runner:
    view_layer: ViewLayer
    rollback: Rollback

    def run(
        self, names: Sequence[str], attempt: Callable[[Outcome], None], promises: Sequence[Promise]
    ) -> Outcome:
        """Repeat the attempt until it keeps the promises.

        An item that is left out no longer carries its children along, so all items start over.
        """
        outcome, mark = Outcome(names), self.rollback.mark()
        while True:
            try:
                attempt(outcome)
                verdict = judge(promises, outcome)
                outcome.leave_out(verdict.rejected)
            except _StartOver:
                outcome = Outcome(names, outcome.left_out, outcome.reduced)
            else:
                outcome.others += verdict.remarks
                return outcome
            self.rollback.undo(mark)
            self.view_layer.update()


@contextmanager
def transaction(selection: Selection, also_evaluated: Iterable[Object] = ()) -> Iterator[Runner]:
    """Inside the block, the selection is evaluated even if it is hidden. If it raises, all is taken back."""
    view_layer, rollback = selection.view_layer, Rollback()
    with revealed([*also_evaluated, *selection.objects_and_active()], selection.scene, view_layer):
        view_layer.update()
        if _open_transactions:  # An operation that is part of another is undone with it.
            _open_transactions[-1].on_undo(rollback.undo)
        _open_transactions.append(rollback)
        try:
            yield Runner(view_layer, rollback)
            if rollback.has_pending:
                with keeping_unkeyed_poses(view_layer, rollback):
                    rollback.commit()
        except BaseException:
            rollback.undo()
            raise
        finally:
            _open_transactions.pop()
            view_layer.update()


@contextmanager
def revealed(objects: Iterable[Object], scene: Scene, view_layer: ViewLayer) -> Iterator[None]:
    """Have Blender evaluate the objects inside the block, even if they are hidden or excluded."""
    selected = set(view_layer.objects.selected)
    unseen = [obj for obj in objects if obj not in selected and not obj.visible_get(view_layer=view_layer)]
    if not unseen:
        yield
        return
    rollback = Rollback()
    try:
        collection = bpy.data.collections.new("Exact Rotate")
        rollback.on_undo(lambda: bpy.data.collections.remove(collection))
        for obj in dict.fromkeys(unseen):
            collection.objects.link(obj)
            if obj.hide_viewport:
                rollback.set(obj, "hide_viewport", False)
        present(scene.collection).children.link(collection)
        view_layer.update()
        yield
    finally:
        rollback.undo()
        view_layer.update()
