"""Make the pictures in docs/images in a real window, with the extension freshly built and installed.

Arguments name the pictures to make; the default is all. It needs Blender on PATH or in BLENDER, xvfb-run,
and ImageMagick's `import`.
"""

import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from build import build
from environment import ROOT, output_of, require_application
from virtual_screen import start

NAMES = ("panel", "any-axis", "door", "mate", "upright", "wheel", "limb", "rest-pose", "track", "folder")


def main(names: Sequence[str]) -> None:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"error: there is no picture '{unknown.pop()}'; choose from {', '.join(NAMES)}")
    blender = require_application()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BLENDER_USER_RESOURCES"] = scratch
        archive, practice = build(Path(scratch)), f"{scratch}/practice"
        output_of(blender, "--command", "extension", "install-file", "-r", "user_default", "-e", archive)
        output_of(blender, "--background", "--python", ROOT / "scripts/practice.py", "--", practice)
        for name in names:
            image = ROOT / f"docs/images/{name}.png"
            status, printed = start(
                blender, ROOT / "scripts/pictures.py", os.environ, name, practice, str(image)
            )
            if status or "Traceback" in printed:
                sys.exit(printed)
            print(image)


if __name__ == "__main__":
    try:
        main(sys.argv[1:] or NAMES)
    except OSError as error:
        sys.exit(f"error: {error}")
