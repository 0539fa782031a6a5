"""Storing a track's files, all or none, and what the formats' writers share."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from ....core.arrays import BLOCK, Array
from ....core.errors import ExactRotateError
from ..track import Track

# What each path is to hold: lines of text, a file that is moved there, or nothing.
Files = dict[Path, Iterable[str] | Path | None]


def rows(values: Array) -> Iterator[list[str]]:
    """Each number with just the digits that read back as the same float."""
    for start in range(0, len(values), BLOCK):
        for row in (values[start : start + BLOCK] + 0.0).tolist():
            yield list(map(repr, row))


def image_names(track: Track, notes: list[str]) -> list[str]:
    if track.names is not None:
        return list(track.names)
    frames = track.frame_numbers
    if frames is None or frames[0] < 0 or (frames[1:] == frames[:-1]).any():
        frames = np.arange(1.0, len(track) + 1)
    names = [f"{frame:04.0f}.png" for frame in frames]
    notes.append(f"The track has no image names, so they are numbered from {names[0]}, like rendered frames.")
    return names


def unused_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.{number:03}") if number else path for number in count())
    return next(name for name in names if not os.path.lexists(name))


def save(files: Files) -> None:
    """All is written under hidden names first. The renaming that follows is undone if a step fails."""
    with ExitStack() as leftovers, ExitStack() as undo:
        moves: list[tuple[Path, Path]] = []
        for path, content in files.items():
            if not path.parent.is_dir():
                path.parent.mkdir()
                undo.callback(_quietly, path.parent.rmdir)
            if isinstance(content, Path):
                moves.append((content, path))
                continue
            # Writing through a link keeps the link.
            is_moved = any(source == path for source, _ in moves)
            target = path if is_moved or content is None else Path(os.path.realpath(path))
            _check_writable(target)
            if target.exists() and not is_moved and len(files) > 1:
                old = _hidden_beside(target)
                moves.append((target, old))
                leftovers.callback(_quietly, old.unlink)
            if content is not None:
                draft = _hidden_beside(target)
                undo.callback(_quietly, draft.unlink)
                _write(draft, content, like=target)
                moves.append((draft, target))
        try:
            for source, destination in moves:
                source.replace(destination)
                undo.callback(_quietly, partial(destination.replace, source))
        except BaseException:
            leftovers.pop_all()  # If the undoing fails too, the old files must at least survive.
            raise
        undo.pop_all()


def _check_writable(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise ExactRotateError(
            f"{path.name} is {'a folder' if path.is_dir() else 'not a regular file'}; choose another name"
        )
    if path.exists() and not os.access(path, os.W_OK):
        raise ExactRotateError(f"{path.name} is read-only; choose another name")


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".exact-rotate-{secrets.token_hex(8)}.tmp")


def _write(draft: Path, lines: Iterable[str], like: Path) -> None:
    with draft.open("x", encoding="utf-8", errors="surrogateescape", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)
        file.flush()
        os.fsync(file.fileno())
    if like.exists():
        shutil.copymode(like, draft)


def _quietly(step: Callable[[], object]) -> None:
    with suppress(OSError):
        step()
