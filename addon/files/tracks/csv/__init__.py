"""CSV: any table whose header names its columns."""

from .reader import read
from .writer import lines

__all__ = ["lines", "read"]
