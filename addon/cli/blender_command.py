"""`blender --command exact_rotate`."""

import signal

import bpy

from . import main

_handles: list[object] = []


def register() -> None:
    handle = bpy.utils.register_cli_command("exact_rotate", _run)  # type: ignore[func-returns-value]
    _handles.append(handle)


def unregister() -> None:
    while _handles:
        bpy.utils.unregister_cli_command(_handles.pop())


def _run(argv: list[str]) -> int:
    from . import terminal

    if bpy.data.filepath:
        # Blender took the file for its own argument. With no IN, the command would rotate the default cube.
        terminal.say_error(f"name {bpy.data.filepath} after the command, not before --command")
        return 2
    # Blender would take the first Ctrl+C for a wish to stop rendering, and go on to save the file.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Python ignores these, so that a closed pipe or a limit on file size is an error. Blender would die.
    for name in ("SIGPIPE", "SIGXFSZ"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    return main(argv, "blender --command exact_rotate")
