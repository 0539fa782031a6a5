"""The property groups that hold what is entered in the sidebar."""

from . import clipboard, panel, preview, step
from .panel import FORMAT, MISREAD, Settings, check_format, kind_of, of
from .step import StepSettings, as_typed

__all__ = ["FORMAT", "MISREAD", "Settings", "StepSettings", "as_typed", "check_format", "kind_of", "of"]

MODULES = (step, panel, preview, clipboard)
