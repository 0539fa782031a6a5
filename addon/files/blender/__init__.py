"""Files of other formats than .blend, through Blender's own importers and exporters.

`table` has a row for each format, with its `scan` and its module of `adapters`. `importing` and `exporting`
do what all formats share, and `checking` finds what an output has lost.
"""

from .exporting import write
from .importing import load
from .jobs import Source
from .table import format_of

__all__ = ["Source", "format_of", "load", "write"]
