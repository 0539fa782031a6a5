"""Pauses the preview in a new scene and after each operation, until one of its settings changes."""

from bpy.types import Context

from ...core.errors import ExactRotateError
from ...scene.data.items import present
from .. import settings
from ..settings import preview

_PREVIEWED = ("space", "pivot", "affect", "use_location", "count", "fill")
_PREVIEWED_VECTORS = ("point", "move", "location")

# By scene: the settings at which the preview was paused, or None while it shows.
_paused_at: dict[int, str | None] = {}


def _settings(context: Context) -> str:
    """As text, since NaN would never equal itself."""
    panel, options = settings.of(context), preview.of(context)
    try:
        steps = panel.shown()
    except ExactRotateError:
        steps = None
    values = [getattr(panel, name) for name in _PREVIEWED]
    vectors = [getattr(panel, name)[:] for name in _PREVIEWED_VECTORS]
    return repr((steps, values, vectors, options.show, options.progress, options.operation))


def pause(context: Context) -> None:
    options = preview.of(context)
    if options.copies:  # Otherwise the next edit of the steps would bring the copies back.
        options.copies = False
    _paused_at[present(context.scene).session_uid] = _settings(context)


def is_paused(context: Context) -> bool:
    scene, panel = present(context.scene).session_uid, settings.of(context)
    if scene not in _paused_at:
        is_new = panel.untouched and not any(map(panel.is_property_set, _PREVIEWED + _PREVIEWED_VECTORS))
        _paused_at[scene] = _settings(context) if is_new else None
    elif _paused_at[scene] is not None and _paused_at[scene] != _settings(context):
        _paused_at[scene] = None
    return _paused_at[scene] is not None


def forget(*_: object) -> None:
    _paused_at.clear()
