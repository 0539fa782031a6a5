"""Options that are each valid, but make no sense together."""

import re
from argparse import Namespace

_WHOLE_OBJECTS = "baking works on whole objects, so it takes no --bone"


def conflict(options: Namespace) -> str:
    """The first one, or an empty string."""
    problem = _of_rotation(options) or _of_files(options)
    if options.command == "import-track" and options.select and not options.inputs:
        return "--select names an object of a scene, so it needs --into"
    if options.command == "apply":
        return problem or _of_apply(options)
    return problem or (_WHOLE_OBJECTS if options.command == "bake-transform" and options.bone else "")


def _of_rotation(options: Namespace) -> str:
    rotate = getattr(options, "rotate", None) or [""]
    if len(rotate) > 1:
        return "--rotate is given more than once: list the steps in one, as in 'x 45, y 30'"
    if re.fullmatch(r"[-+]?[xyzXYZ]", rotate[0]) and options.inputs:
        return f'a value with spaces needs quotes: --rotate "{rotate[0]} 90"'
    return ""


def _of_files(options: Namespace) -> str:
    if "output_dir" not in options:
        return ""
    if options.output is None and options.output_dir is None:
        return "the following arguments are required: --output, or --output-dir for several files"
    if options.output_dir is None and len(options.inputs) > 1:
        return (
            f"'{options.inputs[1]}' is a second input, and several need --output-dir in place of --output; "
            "if it is part of a value with spaces, put that value in quotes"
        )
    if options.output_dir is not None and not options.inputs:
        return "--output-dir needs at least one input"
    if options.output_dir == "":
        return "--output-dir is empty; name a folder, or . for this one"
    return ""


def _of_apply(options: Namespace) -> str:
    if not options.rotate and options.move is None:
        return "the following arguments are required: --rotate"
    if options.move is not None and (options.set or options.affect != "object"):
        return "--move moves whole objects or bones from where they are, so it takes no --set or --affect"
    if options.set and (options.pivot or options.affect != "object"):
        return "--set gives each target an orientation where it stands, so it takes no --pivot or --affect"
    if options.set and options.mirror:
        return "--set gives each target the same orientation, so it takes no --mirror"
    if options.actions not in (None, "used") and (options.set or options.scope == "pose"):
        return "--actions chooses the animation that is rotated, so it takes no --set or --scope pose"
    if options.bone and options.bake:
        return _WHOLE_OBJECTS
    if options.keep_location and not options.set:
        return "--keep-location goes with --set"
    return ""
