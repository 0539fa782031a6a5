"""The commands. `exact-rotate` and `blender --command exact_rotate` both arrive at `main`.

- `program` parses the command line and runs a command. `show`, `edit` and `tracks` each hold a family of
  commands, with their flags and handlers. `flags` has the flags that they share.
- A command that writes makes a `job` for each file, and `batch` runs them.
- `open_scene` and `inspection` work on the scene. A handler imports them and `api` only when it runs, so
  that `--help` and the jobs of editors never load Blender.
- `result` is what a command prints, `terminal` has the streams, and `signals` handles Ctrl+C.
"""

import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None, program: str = "exact-rotate") -> int:
    """Run one command. The status is 0, 1 for a failure, 2 for wrong usage, or 3 if some files failed."""
    from .program import run  # Blender imports this package at every start, and seldom runs a command.

    return run(sys.argv[1:] if argv is None else argv, program)
