"""The standard streams: input, remarks, progress, and keeping Blender's chatter out of the result."""

import contextlib
import ctypes
import io
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from typing import TextIO

from ..core.errors import ExactRotateError
from ..files.text import decoded

MAX_INPUT = 4_000_000  # bytes; the readers of text have lower limits of their own
_BAR = 24
# What a terminal would obey and not show: control characters, line breaks, and changes of writing direction.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


class _StatusLine:
    """The last line of a terminal, which is overwritten in place."""

    text = ""

    def show(self, text: str) -> None:
        if text != self.text:
            write(sys.stderr, f"\r{text:{len(self.text)}}\r")
            self.text = text


_status_line = _StatusLine()
_subjects: list[str] = []


def text_or_input(text: str) -> str:
    """`text` itself, or for `-` standard input."""
    if text != "-":
        return text
    if sys.stdin is None:
        raise ExactRotateError("standard input is closed; give the text as an argument")
    data = sys.stdin.buffer.read(MAX_INPUT + 1)
    if len(data) > MAX_INPUT:
        raise ExactRotateError(
            f"standard input is longer than the limit of {MAX_INPUT:,} bytes; give only the rotation"
        )
    try:
        return decoded(data).text
    except ExactRotateError as error:
        raise ExactRotateError(f"cannot read standard input: {error}") from None


def say(kind: str, message: str) -> None:
    _say_lines(kind, [message])


def say_error(message: str) -> None:
    """Print an error. Line breaks with no indent after them are escaped, so none can fake a message."""
    _say_lines("error", message.split("\n  "))


def say_failure(error: BaseException) -> str:
    """Say the cause, and return it. Only a bug shows its traceback."""
    if isinstance(error, KeyboardInterrupt):
        cause = "interrupted"
    elif isinstance(error, ExactRotateError | OSError):
        cause = str(error)
    elif isinstance(error, MemoryError):
        cause = "there is not enough memory for this file; close other programs, or split the file"
    else:
        for line in "".join(traceback.format_exception(error)).splitlines():
            write(sys.stderr, f"{escaped(line)}\n")
        say_error("this is a bug in Exact Rotate; please report it with the lines above")
        return f"this is a bug in Exact Rotate: {type(error).__name__}: {error}"
    say_error(cause)
    return cause


def _say_lines(kind: str, lines: list[str]) -> None:
    start = "".join(f"{escaped(word)}: " for word in (kind, *_subjects))
    _write_line(sys.stderr, start + "\n  ".join(map(escaped, lines)))


def print_line(text: str) -> None:
    """A line of the result, while the work goes on."""
    _write_line(sys.stdout, text)


def _write_line(stream: TextIO, text: str) -> None:
    status = _status_line.text
    _status_line.show("")
    write(stream, f"{text}\n")
    _status_line.show(status)


@contextlib.contextmanager
def about(subject: str) -> Iterator[None]:
    """Start each message in the block with the name of the file that it is about."""
    _subjects.append(subject)
    try:
        yield
    finally:
        _subjects.pop()


def escaped(text: str) -> str:
    """Escape control characters, since names, paths and reasons come from other people's files."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def write(stream: TextIO, text: str) -> OSError | None:
    """Write and flush. An error, such as a closed pipe, is returned so that it does not end the command."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        _discard(stream.fileno())  # Python flushes once more at exit, and would change the status.
        return error
    return None


def _discard(descriptor: int) -> None:
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), descriptor)


def prepare_streams() -> None:
    """Make printing safe when a stream was never opened, or the terminal has no Unicode."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextlib.contextmanager
def activity(label: str) -> Iterator[Callable[[float], None]]:
    """On a terminal, show what is going on in a line that is wiped afterwards. Yields its `Progress`."""
    if not sys.stderr.isatty() or _status_line.text:  # In a batch, only the batch's bar shows.
        yield lambda done: None
        return
    _status_line.show(f"{label}...")
    try:
        yield lambda done: _status_line.show(f"{label} [{'#' * round(done * _BAR):{_BAR}}] {done:.0%}")
    finally:
        _status_line.show("")


@contextlib.contextmanager
def quiet_blender() -> Iterator[None]:
    """Drop standard output. Blender prints from C, so `sys.stdout` alone is not enough."""
    _flush()
    saved = os.dup(1)
    try:
        _discard(1)
        with contextlib.redirect_stdout(io.StringIO()):
            yield
    finally:
        _flush()
        os.dup2(saved, 1)
        os.close(saved)


def _flush() -> None:
    """Empty the buffers of Python and C, so that their text goes where the descriptor leads now."""
    write(sys.stdout, "")
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
