"""The real application, found through `BLENDER` or `PATH`. Without one, these tests fail."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Blender:
    path: str
    env: dict[str, str]  # with preferences of its own

    def run(self, *arguments, check=True, **settings):
        command = [self.path, *map(str, arguments)]
        done = subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=300, **settings)
        assert not check or done.returncode == 0, done.stdout + done.stderr
        assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
        return done

    def command(self, *arguments, **settings):
        return self.run("--command", "exact_rotate", *arguments, **settings)

    def script(self, name, *arguments):
        """Run a script of tests/app/inside, which fails by raising."""
        script = Path(__file__).parent / "inside" / name
        return self.run("--background", "--python-exit-code", "1", "--python", script, "--", *arguments)


@pytest.fixture(scope="session")
def application():
    path = shutil.which(os.environ.get("BLENDER") or "blender")
    assert path, "these tests need Blender 4.2 or newer on PATH or in BLENDER"
    return os.path.abspath(path)


@pytest.fixture(scope="session")
def extension_zip(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, ROOT / "scripts/build.py", "--output-dir", folder], check=True)
    [archive] = folder.iterdir()
    return archive


@pytest.fixture(scope="session")
def installed_blender(tmp_path_factory, application, extension_zip):
    """The application, with the extension installed and enabled."""
    preferences = tmp_path_factory.mktemp("preferences")
    blender = Blender(application, {**os.environ, "BLENDER_USER_RESOURCES": str(preferences)})
    blender.run("--command", "extension", "install-file", "--repo", "user_default", "--enable", extension_zip)
    return blender
