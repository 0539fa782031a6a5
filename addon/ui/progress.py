"""Progress of an operator that takes long."""

from collections.abc import Iterator
from contextlib import contextmanager

from bpy.types import Context

from ..core.report import Progress
from ..scene.data.items import present


@contextmanager
def mouse_progress(context: Context) -> Iterator[Progress]:
    """Shows a percentage in the mouse pointer, the one thing that Blender redraws during an operator."""
    manager = present(context.window_manager)
    manager.progress_begin(0, 1)
    try:
        yield manager.progress_update
    finally:
        manager.progress_end()
