"""The extension's zip: built by plain Python, then validated and installed by the Blender of this Python."""

import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import exact_rotate

ROOT = Path(__file__).parent.parent
MANIFEST = tomllib.loads((ROOT / "blender_manifest.toml").read_text(encoding="utf-8"))
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))

INSTALL = """
import sys, bpy
bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
bpy.ops.exact_rotate.apply(steps="z 90", pivot="POINT", point=(1, 0, 0))
print("moved to", *bpy.data.objects["Cube"].location)
assert "exact_rotate" not in sys.modules, "the extension imported the pip package"
"""
# The wheel has no `blender --command`, but it ships the script behind it and the list of valid tags.
EXTENSION_COMMAND = """
import importlib.util, pathlib, runpy, sys
home = pathlib.Path(importlib.util.find_spec("bpy").origin).parent
[scripts] = home.glob("*/scripts")
sys.argv += ["--valid-tags", str(scripts / "modules/_bpy_internal/extensions/tags.py")]
runpy.run_path(str(scripts / "addons_core/bl_pkg/cli/blender_ext.py"), run_name="__main__")
"""


def test_the_manifest_and_the_package_agree():
    assert MANIFEST["version"] == exact_rotate.__version__
    assert MANIFEST["license"] == [f"SPDX:{PROJECT['project']['license']}"]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    # Without site-packages and PATH, it can use neither a library nor a Blender.
    command = [sys.executable, "-S", ROOT / "scripts/build.py", "--output-dir", folder]
    subprocess.run(command, env={**os.environ, "PATH": "", "BLENDER": ""}, check=True)
    return folder / f"exact_rotate-{exact_rotate.__version__}.zip"


@pytest.mark.wheel
def test_the_zip_holds_all_of_the_addon(archive):
    files = [path for path in ROOT.glob("addon/**/*") if path.is_file() and "__pycache__" not in path.parts]
    wanted = {path.relative_to(ROOT / "addon").as_posix() for path in files}
    with zipfile.ZipFile(archive) as packed:
        names = {name for name in packed.namelist() if not name.endswith("/")}
    assert names == wanted | {"blender_manifest.toml", "LICENSE"}


@pytest.mark.wheel
def test_blenders_validator_accepts_the_zip(archive):
    command = [sys.executable, "-c", EXTENSION_COMMAND, "validate", archive]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Success" in done.stdout


@pytest.mark.wheel
def test_the_zip_installs_and_rotates_the_cube(archive, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", INSTALL, archive],
        env={**os.environ, "BLENDER_USER_RESOURCES": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stdout + done.stderr
    assert [float(value) for value in re.search("moved to (.*)", done.stdout)[1].split()] == [1, -1, 0]
