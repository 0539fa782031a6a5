"""A track's path, and refusals that name the file in which they arose."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ....core.errors import ExactRotateError
from .choices import AmbiguousTrack


def checked_path(path: str | os.PathLike[str]) -> Path:
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise ExactRotateError(f"the path must name a file or a folder, not {path!r:.60}")
    return Path(os.path.expanduser(name))


@contextmanager
def explained(failure: str) -> Iterator[None]:
    try:
        yield
    except AmbiguousTrack:
        raise
    except (ExactRotateError, UnicodeError) as error:
        raise ExactRotateError(f"{failure}: {error}") from None
    except OSError as error:
        raise ExactRotateError(f"{failure}: {(error.strerror or str(error)).lower()}") from None


@contextmanager
def naming(path: Path, unless: Path | None = None) -> Iterator[None]:
    """Say in which of a track's further files a refusal arose."""
    try:
        yield
    except ExactRotateError as error:
        if path == unless:
            raise
        raise ExactRotateError(f"in {path.name}, {error}") from None
