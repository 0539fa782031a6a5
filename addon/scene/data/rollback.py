"""All or nothing: every write to the scene records how to undo it."""

from collections.abc import Callable

from bpy.types import bpy_prop_array
from mathutils import Euler, Matrix, Quaternion, Vector


class Rollback:
    def __init__(self) -> None:
        self._undo: list[Callable[[], object]] = []
        self._pending: list[Callable[[], object]] = []

    def on_undo(self, action: Callable[[], object]) -> None:
        self._undo.append(action)

    def on_commit(self, action: Callable[[], object]) -> None:
        """For a write that cannot be undone exactly, and so waits until all else has been checked."""
        self._pending.append(action)
        self.on_undo(self._drop_last_pending)

    def _drop_last_pending(self) -> None:
        del self._pending[-1:]

    @property
    def has_pending(self) -> bool:
        return bool(self._pending)

    def commit(self) -> None:
        while self._pending:
            self._pending.pop()()

    def set(self, owner: object, name: str, value: object) -> None:
        old = getattr(owner, name)
        # Copy these, since they are live views of Blender's data.
        if isinstance(old, Matrix):
            old = old.copy()
        elif isinstance(old, Vector | Euler | Quaternion | bpy_prop_array):
            old = old[:]
        self.on_undo(lambda: setattr(owner, name, old))
        setattr(owner, name, value)

    def mark(self) -> int:
        return len(self._undo)

    def undo(self, mark: int = 0) -> None:
        """Undo everything since the mark, last first."""
        while len(self._undo) > mark:
            self._undo.pop()()
