"""Requests to stop wait while a file is saved, so that no draft is left and the exit status is true."""

import signal
from collections.abc import Callable
from types import FrameType

# Windows has no SIGHUP.
_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]

_old_handlers: dict[int, Callable[[int, FrameType | None], object] | int] = {}
_received: list[int] = []


def defer() -> None:
    """Until `restore`, only take note of them. One that is ignored, as under `nohup`, stays so."""
    for number in _STOPS:
        handler = signal.getsignal(number)
        if handler is not None and handler != signal.SIG_IGN:
            _old_handlers[number] = handler
            signal.signal(number, lambda received, frame: _received.append(received))


def stop_if_asked() -> None:
    if _received:
        raise KeyboardInterrupt


def restore() -> None:
    while _old_handlers:
        signal.signal(*_old_handlers.popitem())
    _received.clear()
