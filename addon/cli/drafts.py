"""A file is written under a hidden name, checked, and only then given its own."""

import contextlib
import os
import secrets
import shutil
import struct
from collections.abc import Iterator
from pathlib import Path

from . import signals

# A compressed .blend is in Zstandard's seekable format, which ends in a table of its frames.
_ZSTANDARD, _SEEKABLE = b"\x28\xb5\x2f\xfd", 0x8F92EAB1
_TABLE_HEADER, _TABLE_ENTRY, _TABLE_FOOTER = struct.Struct("<II"), struct.Struct("<II"), struct.Struct("<IBI")


@contextlib.contextmanager
def beside(path: Path) -> Iterator[Path]:
    """A name for a draft, which is gone after the block."""
    draft = path.with_name(f".exact-rotate-{secrets.token_hex(8)}.tmp")
    try:
        yield draft
    finally:
        # The second is Blender's own draft, left if it fails.
        for leftover in (draft, Path(f"{draft}@")):
            with contextlib.suppress(OSError):
                leftover.unlink()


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


def publish(draft: Path, path: Path) -> None:
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    if path.exists():
        shutil.copymode(path, draft)
    signals.stop_if_asked()  # The last moment at which nothing has been written.
    draft.replace(path)
