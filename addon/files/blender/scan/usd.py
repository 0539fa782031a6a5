"""USD: the frame rate and the unit, which some releases of Blender do not import."""

import importlib
import re
import struct
import zipfile
from dataclasses import dataclass
from pathlib import Path

from ....core.errors import ExactRotateError
from .contents import MAX_BYTES, Contents, damaged

_TEXT, _CRATE = b"#usda", b"PXR-USDC"
_HEAD = 2**16  # bytes, in which a text file's settings are looked for
_SECTION = 32  # bytes for each entry of a binary file's table of contents


@dataclass
class UsdContents(Contents):
    """The two numbers are None if they could not be read."""

    frame_rate: float | None = None
    metres: float | None = None  # in a unit


def scan(path: Path) -> UsdContents:
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if head.startswith(b"PK"):
        head = _check_package(path)
    elif head.startswith(_CRATE):
        _check_crate(path)
    elif not head.startswith(_TEXT):
        raise damaged("it does not start as a USD file does")
    try:  # Most builds of Blender bundle USD's own Python modules.
        usd, geometry = importlib.import_module("pxr.Usd"), importlib.import_module("pxr.UsdGeom")
    except ImportError:
        return _from_text(head) if head.startswith(_TEXT) else UsdContents()
    try:
        stage = usd.Stage.Open(str(path))
    except RuntimeError:
        raise damaged("USD cannot read it") from None
    roots, time = [stage.GetPseudoRoot(), *stage.GetPrototypes()], usd.TimeCode.EarliestTime()
    for mesh in filter(None, (geometry.Mesh(prim) for root in roots for prim in usd.PrimRange(root))):
        lists = (mesh.GetFaceVertexIndicesAttr(), mesh.GetFaceVertexCountsAttr(), mesh.GetPointsAttr())
        indices, counts, points = (it.Get(time) or [] for it in lists)
        if (
            points and not geometry.Mesh.ValidateTopology(indices, counts, len(points))[0]
        ):  # Blender may crash.
            raise damaged(f"an index or a count is out of range in the mesh '{mesh.GetPath()}'")
    contents = UsdContents(
        frame_rate=stage.GetTimeCodesPerSecond(), metres=geometry.GetStageMetersPerUnit(stage)
    )
    if getattr(stage, "GetCompositionErrors", list)():
        contents.unsupported.append("the layers or references that could not be found or read")
    return contents


def _check_package(path: Path) -> bytes:
    """Returns the start of its first file, which is the scene."""
    try:
        with zipfile.ZipFile(path) as package:
            if sum(entry.file_size for entry in package.infolist()) > MAX_BYTES:
                raise ExactRotateError(
                    f"it unpacks to more than the limit of {MAX_BYTES:,} bytes; split the model"
                )
            if any(entry.compress_type != zipfile.ZIP_STORED for entry in package.infolist()):
                raise ExactRotateError("its files are compressed, which USDZ does not allow; unzip it first")
            if name := package.testzip():
                raise damaged(f"'{name}' in it fails its checksum")
            with package.open(package.infolist()[0]) as file:
                return file.read(_HEAD)
    except (zipfile.BadZipFile, IndexError, NotImplementedError, EOFError):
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


def _from_text(head: bytes) -> UsdContents:
    settings = re.split(rb"^(?:def|over|class)\b", head, maxsplit=1, flags=re.MULTILINE)[0]

    def number(name: bytes) -> float | None:
        found = re.search(rb"\b%b\s*=\s*(\d*\.?\d+(?:e-?\d+)?)" % name, settings)
        return float(found[1]) if found else None

    rate = number(b"timeCodesPerSecond") or number(b"framesPerSecond") or 24.0
    return UsdContents(frame_rate=rate, metres=number(b"metersPerUnit") or 0.01)
