"""What every operation runs inside: all or nothing, and another attempt after an item is left out."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from bpy.types import ViewLayer

from ...core.report import Cause
from ..data.rollback import Rollback
from ..data.visibility import revealed
from ..fcurves.unkeyed import keeping_unkeyed_poses
from ..targets.base import Selection

_running: list[Rollback] = []


@contextmanager
def transaction(selection: Selection) -> Iterator[Rollback]:
    """An up-to-date scene, which is as it was if the block raises."""
    view_layer, rollback = selection.view_layer, Rollback()
    with revealed(selection.objects_and_active(), selection.scene, view_layer):
        view_layer.update()
        if _running:  # An operation that is part of another is undone with it.
            _running[-1].on_undo(rollback.undo)
        _running.append(rollback)
        try:
            yield rollback
            if rollback.has_pending:
                with keeping_unkeyed_poses(view_layer, rollback):
                    rollback.commit()
        except BaseException:
            rollback.undo()
            raise
        finally:
            _running.pop()
            view_layer.update()


class Attempt:
    def __init__(self) -> None:
        self.left_out: dict[int, Cause] = {}

    def leave_out(self, causes: Mapping[int, Cause]) -> bool:
        """Whether any of the rows is new. If so, this attempt is undone and another one follows."""
        count = len(self.left_out)
        self.left_out = {**causes, **self.left_out}
        return len(self.left_out) > count


def attempts(view_layer: ViewLayer, rollback: Rollback) -> Iterator[Attempt]:
    """Until one leaves nothing more out. An item that is left out carries nothing, so all start over."""
    attempt, mark = Attempt(), rollback.mark()
    while True:
        count = len(attempt.left_out)
        yield attempt
        if len(attempt.left_out) == count:
            return
        rollback.undo(mark)
        view_layer.update()
