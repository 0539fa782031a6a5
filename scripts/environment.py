"""What the scripts share: local virtual environments, and finding a Blender.

Run as `python3 scripts/…`, they must start on an old Python too, if only to say what to install.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PYTHON = f"{sys.version_info[0]}.{sys.version_info[1]}"
PYTHON_FITS = sys.version_info >= (3, 11)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def run(*command: str | Path, cwd: Path | None = None, env: dict[str, str] | None = None) -> int:
    process = subprocess.Popen([str(part) for part in command], cwd=cwd, env=env)
    try:
        return process.wait()
    except KeyboardInterrupt:  # The command has had it too, and needs time to clean up.
        sys.exit(process.wait() or 1)


def capture(*command: str | Path) -> tuple[int, str]:
    """The command's status and all that it printed. Standard input stays unread for the real work."""
    done = subprocess.run(
        [str(part) for part in command],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    return done.returncode, done.stdout


def output_of(*command: str | Path) -> str:
    """What the command printed, which a person only sees if it fails."""
    status, output = capture(*command)
    if status:
        sys.exit(f"{output}\nerror: this failed: {' '.join(map(str, command))}")
    return output


class Environment:
    """A virtual environment in the checkout, with the project installed from the checkout."""

    def __init__(self, name: str = ".venv") -> None:
        # One for each Python, so that trying another never spoils the first.
        self.folder = ROOT / f"{name}-{PYTHON}"
        self.python = self.folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

    def install(self, extra: str = "") -> None:
        if self._has(extra):
            return
        if not PYTHON_FITS:
            sys.exit(f"error: Python {PYTHON} is too old for this; run the script with Python 3.11 or 3.13")
        say(f"Installing exact-rotate{f'[{extra}]' if extra else ''} in {self.folder.name}, once...")
        self._create()
        output_of(self.python, "-m", "pip", "install", "--editable", f"{ROOT}[{extra}]" if extra else ROOT)
        self._stamp(extra).write_bytes(self._recipe())

    def install_wheel(self) -> bool:
        """Install Blender as a Python module. False if there is no wheel for this Python and machine."""
        if not self._has("blender") and not (PYTHON_FITS and self._wheel_exists()):
            return False
        self.install("blender")
        return True

    def _wheel_exists(self) -> bool:
        self._create()
        status, output = capture(self.python, "-m", "pip", "index", "versions", "bpy")
        # Any other failure, such as a network that is down, is for the installation to report.
        return not status or "No matching distribution" not in output or "Retrying" in output

    def _create(self) -> None:
        if not self.python.exists() or capture(self.python, "-m", "pip", "--version")[0]:
            output_of(sys.executable, "-m", "venv", "--clear", self.folder)

    def _has(self, extra: str) -> bool:
        stamp = self._stamp(extra)
        return self.python.exists() and stamp.exists() and stamp.read_bytes() == self._recipe()

    def _stamp(self, extra: str) -> Path:
        return self.folder / f"installed-{extra or 'base'}"

    @staticmethod
    def _recipe() -> bytes:
        """What an installation depends on: where the checkout is, and what it asks for."""
        return os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()


def find_application() -> str | None:
    """The Blender that `BLENDER` names, or else the one on `PATH` if it is 4.2 or newer."""
    named = os.environ.get("BLENDER")
    path = shutil.which(named or "blender")
    version = path and re.search(r"^Blender (\d+)\.(\d+)", capture(path, "--version")[1], re.MULTILINE)
    if path and version and (int(version[1]), int(version[2])) >= (4, 2):
        return os.path.abspath(path)
    if named:
        sys.exit(f"error: BLENDER is {named}, which is not the program of Blender 4.2 or newer")
    return None


def require_application() -> str:
    return find_application() or sys.exit(
        f"error: this needs Blender, and there is no bpy wheel for Python {PYTHON} on this machine.\n"
        "Run the script with Python 3.11 or 3.13, or install Blender 4.2 or newer and put it on PATH "
        "or set BLENDER to its program."
    )
