"""Checking and opening a USD file. Only the check works without `pxr`."""

import contextlib
import importlib.util
import re
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...core.errors import ExactRotateError
from ..damage import damaged, require_within

MAX_BYTES = 2**32 - 1  # of a file, or of all that a .usdz holds
_TEXT, _CRATE, _ZIP = b"#usda", b"PXR-USDC", b"PK"
_HEAD = 2**16  # bytes, in which a text file's settings are looked for
_SECTION = 32  # bytes for each entry of a binary file's table of contents


def _has_pxr() -> bool:
    """`pxr` comes from `usd-core` or from Blender. The `bpy` module exposes its copy only when asked."""
    if not importlib.util.find_spec("pxr"):
        with contextlib.suppress(ImportError, AttributeError):
            importlib.import_module("bpy").utils.expose_bundled_modules()
    return importlib.util.find_spec("pxr") is not None


HAS_PXR = _has_pxr()
if HAS_PXR:
    from pxr import Tf, Usd, UsdGeom  # type: ignore[import-not-found]


class StageSettings(NamedTuple):
    """With no `pxr`, the two numbers of a binary file cannot be read, and are None."""

    frame_rate: float | None = None
    metres: float | None = None  # in a unit
    lacks_layers: bool = False  # Some layers or references could not be found or read.


def check(path: Path) -> StageSettings:
    """Refuse a file that is damaged, before Blender's importer can crash on it."""
    if not HAS_PXR:
        head = _check_container(path)
        return _settings_in_text(head) if head.startswith(_TEXT) else StageSettings()
    with refusing_damage():
        stage = _open(path)
        _check_meshes(stage)
        lacks_layers = bool(_composition_errors(stage))
        return StageSettings(
            stage.GetTimeCodesPerSecond(), UsdGeom.GetStageMetersPerUnit(stage), lacks_layers
        )


@contextlib.contextmanager
def refusing_damage() -> Iterator[None]:
    """USD reads a value only when it is asked for it, so damage can show at any step."""
    try:
        yield
    except Tf.ErrorException as error:
        cause = " ".join(error.args[0].commentary.split()) if error.args else "no cause is given"
        raise damaged(f"USD cannot read it ({cause:.300})") from None
    except UnicodeError:
        raise damaged("a name in it is not UTF-8 text") from None


def open_stage(path: Path) -> "Usd.Stage":
    """Open a file for editing. A missing sublayer is refused, since its prims would not be rotated."""
    stage = _open(path)
    if any("Sublayer" in type(error).__name__ for error in _composition_errors(stage)):
        raise ExactRotateError("one of its sublayers cannot be found or read; put it where USD expects it")
    return stage


def _open(path: Path) -> "Usd.Stage":
    _check_container(path)
    stage = Usd.Stage.Open(str(path))
    stage.Reload()  # USD shares layers within a process, and an earlier job may have edited one.
    return stage


def _composition_errors(stage: "Usd.Stage") -> list[object]:
    """Older releases of USD do not list them."""
    return list(stage.GetCompositionErrors()) if hasattr(stage, "GetCompositionErrors") else []


def _check_container(path: Path) -> bytes:
    """Returns the start of its root layer."""
    require_within(MAX_BYTES, path.stat().st_size, "its size in bytes")
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if head.startswith(_ZIP):
        return _check_package(path)
    if head.startswith(_CRATE):
        _check_crate(path)
    elif not head.startswith(_TEXT):
        raise damaged("it does not start as a USD file does")
    return head


def _check_package(path: Path) -> bytes:
    try:
        with zipfile.ZipFile(path) as package:
            entries = package.infolist()
            require_within(MAX_BYTES, sum(entry.file_size for entry in entries), "its unpacked size in bytes")
            if any(entry.compress_type != zipfile.ZIP_STORED for entry in entries):
                raise ExactRotateError("its files are compressed, which USDZ does not allow; unzip it first")
            if name := package.testzip():
                raise damaged(f"'{name}' in it fails its checksum")
            with package.open(entries[0]) as file:
                return file.read(_HEAD)
    except (zipfile.BadZipFile, IndexError, RuntimeError, EOFError, UnicodeError, OSError):
        raise damaged("it is not a whole ZIP archive") from None


def _check_crate(path: Path) -> None:
    """The table of contents comes last, so a cut shows there."""
    size = path.stat().st_size
    with path.open("rb") as file:
        try:
            (table,) = struct.unpack("<16xQ", file.read(24))
            file.seek(min(table, size))
            (sections,) = struct.unpack("<Q", file.read(8))
        except struct.error:
            raise damaged("its table of contents is missing") from None
        if file.tell() + sections * _SECTION > size:
            raise damaged("its table of contents is not whole")


def _check_meshes(stage: "Usd.Stage") -> None:
    start = Usd.TimeCode.EarliestTime()
    for root in (stage.GetPseudoRoot(), *stage.GetPrototypes()):
        for mesh in filter(None, map(UsdGeom.Mesh, Usd.PrimRange(root))):
            points = mesh.GetPointsAttr().Get(start) or []
            indices = mesh.GetFaceVertexIndicesAttr().Get(start) or []
            counts = mesh.GetFaceVertexCountsAttr().Get(start) or []
            is_valid, _ = UsdGeom.Mesh.ValidateTopology(indices, counts, len(points))
            if points and not is_valid:
                raise damaged(f"an index or a count is out of range in the mesh '{mesh.GetPath()}'")


def _settings_in_text(head: bytes) -> StageSettings:
    settings = re.split(rb"^(?:def|over|class)\b", head, maxsplit=1, flags=re.MULTILINE)[0]

    def number(name: bytes) -> float | None:
        found = re.search(rb"\b%b\s*=\s*(\d*\.?\d+(?:e-?\d+)?)" % name, settings)
        return float(found[1]) if found else None

    rate = number(b"timeCodesPerSecond") or number(b"framesPerSecond") or 24.0
    return StageSettings(rate, number(b"metersPerUnit") or 0.01)
