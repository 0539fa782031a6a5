"""From the command line to an exit status: find the command, parse its flags, run it and print its result."""

import importlib
import re
import sys
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from ..core.errors import ExactRotateError
from . import signals, terminal
from .flags import Command
from .result import FAILED, WRONG_USAGE, Result

_FAMILIES = ("show", "edit", "tracks")  # the modules that have a table of `COMMANDS`


def run(argv: Sequence[str], program: str) -> int:
    terminal.prepare_streams()
    try:
        command, options = parse(argv, program)
        return _print(command.run(options), options.json)
    except SystemExit as stop:  # That is how argparse ends, but Blender wants a number back.
        return int(stop.code or 0)
    except (Exception, KeyboardInterrupt) as error:
        terminal.say_failure(error)
        return FAILED
    finally:
        signals.restore()


def parse(argv: Sequence[str], program: str) -> tuple[Command, Namespace]:
    """Like argparse, this ends in `SystemExit` after help or wrong usage."""
    parser = _CommandParser(
        prog=program,
        description="Rotate anything in Blender by exactly the rotation that you mean.",
        epilog=f"`{program} COMMAND --help` shows a command's options, with examples.\n"
        "The exit status is 0 for success, 1 if the command was refused or failed, 2 for wrong usage,\n"
        "and 3 if some files were written and others were not.",
    )
    parser.add_argument("--version", action="version", version=f"Exact Rotate {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    commands = _load_commands(argv[0] if argv else "")
    for name, command in commands.items():
        subparser = subparsers.add_parser(
            name,
            help=command.summary,
            description=f"{command.summary[0].upper()}{command.summary[1:]}.",
            epilog="examples:" + "".join(f"\n  {program} {name} {line}" for line in command.examples),
        )
        command.add_flags(subparser)
        subparser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    if not argv:
        parser.exit(WRONG_USAGE, parser.format_help())
    options, extra = parser.parse_known_args(argv)
    command = commands[options.command]
    try:
        _take_as_inputs(extra, options)
        command.check_usage(options)
    except ExactRotateError as error:
        subparsers.choices[options.command].error(str(error))
    return command, options


def _load_commands(name: str) -> dict[str, Command]:
    """Only the command of that name, which saves importing the others. If there is none, all of them."""
    commands: dict[str, Command] = {}
    for family in _FAMILIES:
        commands |= importlib.import_module(f".{family}", __package__).COMMANDS
        if name in commands:
            return {name: commands[name]}
    return commands


def _take_as_inputs(extra: list[str], options: Namespace) -> None:
    """A batch may have inputs before and after its flags, and argparse takes them from one place only."""
    if getattr(options, "output_dir", None) is not None:
        options.inputs = options.inputs + [word for word in extra if not word.startswith("--")]
        extra = [word for word in extra if word.startswith("--")]
    if extra:
        hint = "" if extra[0].startswith("--") else " (a value with spaces needs quotes)"
        raise ExactRotateError(f"unrecognized arguments: {' '.join(extra)}{hint}")


def _print(result: Result, as_json: bool) -> int:
    """Returns the exit status."""
    if result.status == FAILED or not (as_json or result.rows):
        return result.status
    text = result.as_json() if as_json else result.as_text()
    error = terminal.write(sys.stdout, f"{text}\n")
    if error and not isinstance(error, BrokenPipeError):  # There the reader has seen enough, as in `| head`.
        terminal.say("warning", f"the result could not be printed: {error.strerror}")
    # FAILED promises that nothing was written. A script that then tries again must not rotate twice.
    return FAILED if error and not result.saved else result.status


class _CommandParser(ArgumentParser):
    def __init__(self, *, prog: str, description: str, epilog: str, **ignored: object) -> None:
        """From Python 3.14 on, argparse passes a command's parser further settings, such as `color`."""
        super().__init__(
            prog,
            description=description,
            epilog=epilog,
            allow_abbrev=False,
            formatter_class=RawDescriptionHelpFormatter,
        )
        # No public setting makes argparse take `-1,2,3` and `-z90` for values. Only `--name` is an option.
        self._negative_number_matcher = re.compile(r"-(?!-[a-z])", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        self.exit(WRONG_USAGE, f"error: {terminal.escaped(message)}\nSee `{self.prog} --help`.\n")
