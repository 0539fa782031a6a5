"""Keeps the preview, the tools and the panel's remarks in step with edits, undo and the loading of files."""

import bpy
from bpy.app.handlers import persistent

from . import characters, outcome
from .settings import panel
from .tool import hover
from .viewport import cache, pause


def _forget_remarks(*_: object) -> None:
    outcome.forget()


_HANDLERS = (
    ("load_post", panel.migrate),
    ("depsgraph_update_post", panel.migrate),  # For an appended scene, or a file that was open already.
    ("depsgraph_update_post", cache.scene_changed),
    ("frame_change_post", cache.invalidate),
    ("undo_post", cache.invalidate),
    ("redo_post", cache.invalidate),
    ("load_pre", cache.clear),
    ("load_pre", pause.forget),
    ("depsgraph_update_post", hover.scene_changed),
    ("frame_change_post", hover.scene_changed),
    *((event, hover.forget) for event in ("undo_post", "redo_post", "load_pre")),
    ("undo_post", _forget_remarks),
    ("load_pre", _forget_remarks),
    *(
        (event, characters.forget)
        for event in ("depsgraph_update_post", "undo_post", "redo_post", "load_pre")
    ),
)


def register() -> None:
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).append(persistent(handler))


def unregister() -> None:
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).remove(handler)
    cache.clear()
    pause.forget()
    characters.forget()
    _forget_remarks()
