"""Write dist/exact_rotate-VERSION.zip, the extension, with Blender's own builder and validator."""

from __future__ import annotations

import argparse
import importlib.util
import shutil
import sys
import tempfile
from pathlib import Path

from environment import ROOT, Environment, find_application, output_of, require_application

# The wheel has no `blender --command`, but it ships the script behind it and the list of valid tags.
WHEEL_TOOL = """
import importlib.util, pathlib, runpy, sys
home = pathlib.Path(importlib.util.find_spec("bpy").origin).parent
[scripts] = home.glob("*/scripts")
sys.argv += ["--valid-tags", str(scripts / "modules/_bpy_internal/extensions/tags.py")]
runpy.run_path(str(scripts / "addons_core/bl_pkg/cli/blender_ext.py"), run_name="__main__")
"""


def extension_tool() -> list[str]:
    """Blender's `extension` command, from whichever Blender is nearest."""
    if importlib.util.find_spec("bpy"):
        return [sys.executable, "-c", WHEEL_TOOL]
    environment, application = Environment(), find_application()
    if not application and environment.install_wheel():
        return [str(environment.python), "-c", WHEEL_TOOL]
    return [application or require_application(), "--factory-startup", "--command", "extension"]


def build(folder: Path) -> Path:
    tool = extension_tool()
    with tempfile.TemporaryDirectory() as scratch:
        # Blender wants the manifest beside __init__.py, at the top of the zip.
        stage = Path(scratch, "stage")
        shutil.copytree(ROOT / "addon", stage, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        for name in ("blender_manifest.toml", "LICENSE"):
            shutil.copy(ROOT / name, stage)
        output_of(*tool, "build", "--source-dir", stage, "--output-dir", scratch)
        [archive] = Path(scratch).glob("*.zip")
        output_of(*tool, "validate", archive)
        folder.mkdir(parents=True, exist_ok=True)
        return Path(shutil.copy(archive, folder))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output-dir", type=Path, default=ROOT / "dist", help="instead of dist")
    try:
        print(build(parser.parse_args().output_dir))
    except OSError as error:
        sys.exit(f"error: {error}")
