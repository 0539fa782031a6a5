"""The standard streams: input, remarks, progress, and keeping Blender's chatter out of the result."""

import codecs
import contextlib
import ctypes
import io
import os
import sys
from collections.abc import Callable, Iterator

from ..core.errors import ExactRotateError

MAX_INPUT = 4_000_000  # bytes; the readers of text have lower limits of their own
_BAR = 24


def text_or_input(text: str) -> str:
    """`text` itself, or for `-` standard input."""
    if text != "-":
        return text
    if sys.stdin is None:
        raise ExactRotateError("standard input is closed")
    data = sys.stdin.buffer.read(MAX_INPUT + 1)
    if len(data) > MAX_INPUT:
        raise ExactRotateError(f"standard input is longer than the limit of {MAX_INPUT:,} bytes")
    # Windows PowerShell writes files in UTF-16.
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise ExactRotateError(f"standard input is not UTF-8 text (see byte {error.start + 1})") from None


def say(kind: str, message: str) -> None:
    print(f"{kind}: {message}", file=sys.stderr, flush=True)


def escape_what_cannot_be_shown() -> None:
    """An object's name must not end the run, after the file is saved, on a terminal without Unicode."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextlib.contextmanager
def activity(label: str) -> Iterator[Callable[[float], None]]:
    """On a terminal, show what is going on in a line that is wiped afterwards. Yields its `Progress`."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    stream, shown = sys.stderr, ""

    def show(line: str) -> None:
        nonlocal shown
        if line != shown:
            print(f"\r{line:{len(shown)}}\r", end="", file=stream, flush=True)
            shown = line

    show(f"{label}...")
    try:
        yield lambda done: show(f"{label} [{'#' * round(done * _BAR):{_BAR}}] {done:.0%}")
    finally:
        show("")


@contextlib.contextmanager
def quiet_blender() -> Iterator[None]:
    """Drop standard output. Blender prints from C, so `sys.stdout` alone is not enough."""
    _flush()
    saved = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        with contextlib.redirect_stdout(io.StringIO()):
            yield
    finally:
        _flush()
        os.dup2(saved, 1)
        os.close(saved)


def _flush() -> None:
    """Empty Python's buffer and C's, which would else come out later, wherever the descriptor then leads."""
    sys.stdout.flush()
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
