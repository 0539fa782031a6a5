"""Tells a whole compressed .blend from one that is cut off."""

import os
import struct
from pathlib import Path

# A compressed .blend is in Zstandard's seekable format, which ends in a table of its frames.
_ZSTANDARD, _SEEKABLE = b"\x28\xb5\x2f\xfd", 0x8F92EAB1
_TABLE_HEADER, _TABLE_ENTRY, _TABLE_FOOTER = struct.Struct("<II"), struct.Struct("<II"), struct.Struct("<IBI")


def is_cut_off(draft: Path) -> bool:
    """If the disk fills up while Blender writes a compressed file, it may still report success."""
    with draft.open("rb") as file:
        start = file.read(len(_ZSTANDARD))
        size = file.seek(0, os.SEEK_END)
        if size < _TABLE_FOOTER.size:
            return True
        if start != _ZSTANDARD:
            return False
        file.seek(size - _TABLE_FOOTER.size)
        count, _, magic = _TABLE_FOOTER.unpack(file.read())
        entries_start: int = size - _TABLE_FOOTER.size - count * _TABLE_ENTRY.size
        if magic != _SEEKABLE or entries_start < 0:
            return True
        file.seek(entries_start)
        entries = _TABLE_ENTRY.iter_unpack(file.read(count * _TABLE_ENTRY.size))
        frames_size: int = sum(compressed for compressed, _ in entries)
        return frames_size + _TABLE_HEADER.size != entries_start
