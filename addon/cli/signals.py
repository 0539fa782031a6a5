"""Delays Ctrl+C and other signals while a file is saved, so that no draft is left and the status is true."""

import contextlib
import signal
from collections.abc import Callable, Iterator
from types import FrameType

# Windows has no SIGHUP.
_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]

_old_handlers: dict[int, Callable[[int, FrameType | None], object] | int] = {}
_received: list[int] = []


def defer() -> None:
    """Until `restore`, only record the signals. One that is ignored, as under `nohup`, stays ignored."""
    _handle_with(lambda number, frame: _received.append(number))


@contextlib.contextmanager
def at_once() -> Iterator[None]:
    """Let a signal interrupt the block, which must be safe to stop anywhere. Afterwards, defer signals."""
    _handle_with(signal.default_int_handler)
    try:
        yield
    finally:
        defer()


def _handle_with(handler: Callable[[int, FrameType | None], object]) -> None:
    for number in _STOPS:
        old = signal.getsignal(number)
        if old is not None and old != signal.SIG_IGN:
            _old_handlers.setdefault(number, old)
            signal.signal(number, handler)


def stop_if_asked() -> None:
    if _received:
        raise KeyboardInterrupt


def restore() -> None:
    while _old_handlers:
        signal.signal(*_old_handlers.popitem())
    _received.clear()
