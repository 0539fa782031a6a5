"""Write dist/exact_rotate-VERSION.zip, the extension. It needs nothing but Python."""

from __future__ import annotations

import argparse
import re
import sys
import zipfile
from pathlib import Path

from environment import ROOT

ADDON = ROOT / "addon"
MANIFEST = ROOT / "blender_manifest.toml"


def manifest_value(key: str) -> str:
    """By a pattern, since Python has no TOML reader before 3.11."""
    found = re.search(rf'^{key} = "(.+)"$', MANIFEST.read_text(encoding="utf-8"), re.MULTILINE)
    return found[1] if found else sys.exit(f"error: {MANIFEST.name} has no {key}")


def contents() -> dict[str, Path]:
    """The files by their names in the zip. Blender wants the manifest beside __init__.py, at the top."""
    files = {MANIFEST.name: MANIFEST, "LICENSE": ROOT / "LICENSE"}
    for path in sorted(ADDON.rglob("*")):
        name = path.relative_to(ADDON)
        if path.is_file() and not any(part.startswith(".") or part == "__pycache__" for part in name.parts):
            files[name.as_posix()] = path
    return files


def build(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    archive = folder / f"{manifest_value('id')}-{manifest_value('version')}.zip"
    # Under another name until it is whole, so that a failure leaves no zip that lacks files.
    partial = archive.with_suffix(".partial")
    try:
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as packed:
            for name, path in contents().items():
                packed.write(path, name)
        return partial.replace(archive)
    finally:
        partial.unlink(missing_ok=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output-dir", type=Path, default=ROOT / "dist", help="instead of dist")
    try:
        print(build(parser.parse_args().output_dir))
    except OSError as error:
        sys.exit(f"error: {error}")
