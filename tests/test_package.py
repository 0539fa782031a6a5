"""The extension's zip, built, validated and installed by the Blender of this Python."""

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
try:
    bpy.ops.exact_rotate.apply(steps="z 90", pivot="POINT", point=(1, 0, 0))
    print("landed at", *bpy.data.objects["Cube"].location)
finally:
    bpy.ops.preferences.addon_disable(module="bl_ext.user_default.exact_rotate")
assert "exact_rotate" not in sys.modules, "the extension imported the pip package"
"""


def test_the_manifest_and_the_package_agree():
    assert MANIFEST["version"] == exact_rotate.__version__
    assert MANIFEST["license"] == [f"SPDX:{PROJECT['project']['license']}"]


def test_pip_is_told_of_every_package():
    folders = [path.parent.relative_to(ROOT / "addon") for path in ROOT.glob("addon/**/__init__.py")]
    packages = {".".join(("exact_rotate", *folder.parts)) for folder in folders}
    assert set(PROJECT["tool"]["setuptools"]["packages"]) == packages


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, ROOT / "scripts/build.py", "--output-dir", folder], check=True)
    return folder / f"exact_rotate-{exact_rotate.__version__}.zip"


@pytest.mark.wheel
def test_the_zip_holds_all_of_the_addon(archive):
    files = [path for path in ROOT.glob("addon/**/*") if path.is_file() and "__pycache__" not in path.parts]
    wanted = {path.relative_to(ROOT / "addon").as_posix() for path in files}
    with zipfile.ZipFile(archive) as packed:
        names = {name for name in packed.namelist() if not name.endswith("/")}
    assert names == wanted | {"blender_manifest.toml", "LICENSE"}


@pytest.mark.wheel
def test_the_zip_installs_and_turns_the_cube(archive, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", INSTALL, archive],
        env={**os.environ, "BLENDER_USER_RESOURCES": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert [float(value) for value in re.search("landed at (.*)", done.stdout)[1].split()] == [1, -1, 0]
