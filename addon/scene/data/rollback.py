"""All or nothing: every write to the scene leaves its own undoing here."""

from collections.abc import Callable
from typing import Any


class Rollback:
    def __init__(self) -> None:
        self._undo: list[Callable[[], object]] = []

    def on_undo(self, action: Callable[[], object]) -> None:
        self._undo.append(action)

    def set(self, owner: Any, name: str, value: object) -> None:
        old = getattr(owner, name)
        # Vectors and matrices are live views of Blender's data.
        old = (
            old.copy() if type(old).__module__ in ("mathutils", "builtins") and hasattr(old, "copy") else old
        )
        self.on_undo(lambda: setattr(owner, name, old))
        setattr(owner, name, value)

    def mark(self) -> int:
        return len(self._undo)

    def undo(self, mark: int = 0) -> None:
        """Take back everything since the mark, last first."""
        while len(self._undo) > mark:
            self._undo.pop()()
