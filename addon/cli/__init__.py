"""The commands. `exact-rotate` and `blender --command exact_rotate` both arrive at `main`."""

import importlib.util
import sys
import traceback
from argparse import Namespace
from collections.abc import Sequence

from ..core.errors import ExactRotateError
from . import arguments, calculate, signals, terminal
from .output import Result

NO_BLENDER = (
    "this command needs Blender. Install Exact Rotate with its extra `blender` (Python 3.11 or 3.13), "
    "or install the extension and run `blender --command exact_rotate`"
)


def main(argv: Sequence[str] | None = None, program: str = "exact-rotate") -> int:
    """Run one command. The status is 0, 1 if it was refused or failed, and 2 for wrong usage."""
    terminal.prepare_streams()
    try:
        options = arguments.parse(sys.argv[1:] if argv is None else argv, program)
        result = _run(options)
        shown = _show(result.as_json() if options.json else result.as_text())
        # Status 1 means that nothing was written: a script that then tries again must not rotate twice.
        return 0 if shown or result.saved else 1
    except SystemExit as stop:  # That is how argparse ends, but Blender wants a number back.
        return int(stop.code or 0)
    except KeyboardInterrupt:
        terminal.say_error("interrupted")
    except (ExactRotateError, OSError) as error:
        terminal.say_error(str(error))
    except Exception:
        for line in traceback.format_exc().splitlines():
            terminal.write(sys.stderr, f"{terminal.escaped(line)}\n")
        terminal.say_error("this is a bug in Exact Rotate; please report it with the lines above")
    finally:
        signals.restore()
    return 1


def _show(text: str) -> bool:
    error = terminal.write(sys.stdout, f"{text}\n")
    if error and not isinstance(error, BrokenPipeError):  # There the reader has seen enough, as in `| head`.
        terminal.say("warning", f"the result could not be printed: {error.strerror}")
    return error is None


def _run(options: Namespace) -> Result:
    if options.command == "compute":
        return calculate.compute(options)
    if options.command == "convert":
        return calculate.convert(options)
    if "bpy" not in sys.modules and importlib.util.find_spec("bpy") is None:
        raise ExactRotateError(NO_BLENDER)
    with terminal.quiet_blender():
        from . import edit

        return edit.COMMANDS[options.command](options)
