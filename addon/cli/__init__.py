"""The commands. `exact-rotate` and `blender --command exact_rotate` both arrive at `main`."""

import importlib.util
import os
import sys
import traceback
from argparse import Namespace
from collections.abc import Sequence

from ..core.errors import ExactRotateError
from . import arguments, calculate, terminal
from .output import Result

NO_BLENDER = (
    "this command needs Blender. Install Exact Rotate with its extra `blender` (Python 3.11 or 3.13), "
    "or install the extension and run `blender --command exact_rotate`"
)


def main(argv: Sequence[str] | None = None, program: str = "exact-rotate") -> int:
    """Run one command. The status is 0, 1 if it was refused or failed, and 2 for wrong usage."""
    terminal.escape_what_cannot_be_shown()
    try:
        options = arguments.parse(sys.argv[1:] if argv is None else argv, program)
        result = _run(options)
        print(result.as_json() if options.json else result.as_text(), flush=True)
        return 0
    except SystemExit as stop:  # That is how argparse ends, but Blender wants a number back.
        return int(stop.code or 0)
    except BrokenPipeError:  # The reader has seen enough, as in `| head`. Python flushes once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        terminal.say("error", "interrupted")
    except (ExactRotateError, OSError) as error:
        terminal.say("error", str(error))
    except Exception:
        traceback.print_exc()
        terminal.say("error", "this is a bug in Exact Rotate; please report it with the lines above")
    return 1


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
