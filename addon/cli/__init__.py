"""The commands. `exact-rotate` and `blender --command exact_rotate` both arrive at `main`."""

import sys
from argparse import Namespace
from collections.abc import Sequence

from . import arguments, failures, signals, terminal, writing
from .commands import calculate, dispatch
from .output import Result


def main(argv: Sequence[str] | None = None, program: str = "exact-rotate") -> int:
    """Run one command. The status is 0, 1 for a failure, 2 for wrong usage, or 3 if some files failed."""
    terminal.prepare_streams()
    try:
        options = arguments.parse(sys.argv[1:] if argv is None else argv, program)
        status, result = _run(options)
        if result is None or not (options.json or result.rows):
            return status
        shown = _show(result.as_json() if options.json else result.as_text())
        # Status 1 means that nothing was written: a script that then tries again must not rotate twice.
        return status if shown or result.saved else 1
    except SystemExit as stop:  # That is how argparse ends, but Blender wants a number back.
        return int(stop.code or 0)
    except (Exception, KeyboardInterrupt) as error:
        failures.tell(error)
        return 1
    finally:
        signals.restore()


def _show(text: str) -> bool:
    error = terminal.write(sys.stdout, f"{text}\n")
    if error and not isinstance(error, BrokenPipeError):  # There the reader has seen enough, as in `| head`.
        terminal.say("warning", f"the result could not be printed: {error.strerror}")
    return error is None


def _run(options: Namespace) -> tuple[int, Result | None]:
    if options.command == "compute":
        return 0, calculate.compute(options)
    if options.command == "convert":
        return 0, calculate.convert(options)
    if options.command == "inspect":
        with dispatch.blender():
            from .commands import inspection

            return 0, inspection.inspect(options)
    return writing.run(options)
