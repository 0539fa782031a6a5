"""Saving a stage's root layer, so that its addresses lead to the same files from the output's folder.

Textures and sounds come along. Other layers and material files have addresses of their own, so they stay
where they are.
"""

import functools
import glob
import os
import posixpath
import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO

from pxr import Sdf, Usd, UsdUtils  # type: ignore[import-not-found]

from ...core.errors import ExactRotateError
from ...core.report import Remark
from ..saving import Drafts
from ..side_files import SideFiles, files_at
from . import comments

_MEDIA = re.compile(
    r".*\.(avif|bmp|dds|exr|gif|hdr|ies|jpe?g|m4a|mp3|png|tga|tiff?|tx|wav|webp)", re.IGNORECASE
)
_NOT_RELATIVE = re.compile(r"$|[/\\]|[a-z][a-z0-9+.-]*:", re.IGNORECASE)
# From here on, an address names a tile, a frame, a file in a package or an option.
_PLACEHOLDER = re.compile(r"[<#\[]|:SDF_FORMAT_ARGS:")


def write(stage: Usd.Stage, source: Path, drafts: Drafts) -> list[Remark]:
    output, side_files = drafts.output, SideFiles(source, drafts)
    _require_independent(stage, drafts)
    layer = Sdf.Layer.CreateAnonymous()
    layer.TransferContent(stage.GetRootLayer())
    from_package, to_package = source.suffix.lower() == ".usdz", output.suffix.lower() == ".usdz"
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder, f"output{output.suffix.lower()}")
        if from_package and to_package:
            _repack(layer, source, saved)
        elif to_package:
            _pack(layer, source, saved, side_files)
        elif from_package:
            with zipfile.ZipFile(source) as package:
                _readdress(layer, functools.partial(_unpacked, package, source, side_files))
            _export(layer, saved)
        else:
            if source.parent.resolve() != output.parent.resolve():
                _readdress(layer, functools.partial(_carried, source.parent, side_files))
            with source.open("rb") as file:
                _export(layer, saved, file)
        shutil.move(saved, drafts.beside(output), copy_function=shutil.copyfile)
    return side_files.notes()


def _require_independent(stage: Usd.Stage, drafts: Drafts) -> None:
    """Refuse if this run writes a layer that the stage uses, since the stage would show it rotated twice."""
    others = [layer for layer in stage.GetUsedLayers() if layer != stage.GetRootLayer()]
    layers = {os.path.realpath(layer.realPath) for layer in others if layer.realPath}
    output = os.path.realpath(drafts.output)
    if output in layers:
        raise ExactRotateError(f"it uses {drafts.output.name} as a layer; choose another output")
    for layer in sorted(map(Path, layers)):
        if layer in drafts.sharing.outputs:
            raise ExactRotateError(
                f"this run also rotates its layer {layer.name}, which would rotate twice; "
                "to rotate both, run them on the originals with another --output-dir"
            )


def _export(layer: Sdf.Layer, path: Path, original: IO[bytes] | None = None) -> None:
    """A .usd is text if the original was. The other suffixes say which they are."""
    is_text = original is not None and original.read(1) == b"#"
    options = {"format": "usda" if is_text else "usdc"} if path.suffix.lower() == ".usd" else {}
    if not layer.Export(str(path), args=options):
        raise ExactRotateError("USD could not save it")
    if original and is_text and path.suffix.lower() != ".usdc":
        path.write_bytes(comments.restored(original.read(), path.read_bytes()))


def _readdress(layer: Sdf.Layer, new_address: Callable[[str], str]) -> None:
    @functools.cache
    def changed(address: str) -> str:
        if address.startswith("`"):
            raise ExactRotateError(
                f"the address {address:.60} is computed; write the output beside the input"
            )
        return address if _NOT_RELATIVE.match(address) else new_address(address.replace("\\", "/"))

    # USD drops the empty addresses from a list, which would shift the others.
    paths: list[Sdf.Path] = []
    layer.Traverse(Sdf.Path.absoluteRootPath, paths.append)
    attributes = filter(None, map(layer.GetAttributeAtPath, paths))
    lists = [
        (it, it.default) for it in attributes if it.typeName == Sdf.ValueTypeNames.AssetArray and it.default
    ]
    UsdUtils.ModifyAssetPaths(layer, changed)
    for attribute, old in lists:
        attribute.default = Sdf.AssetPathArray([changed(asset.path) for asset in old])


def _is_beside(folder: Path, address: str) -> bool:
    """USD looks for a plain name such as `OmniPBR.mdl` beside the layer, and then in its search path."""
    if address.startswith(("./", "../")) or os.path.exists(folder / address):
        return True
    start, *rest = _PLACEHOLDER.split(address)
    return bool(rest and glob.glob(glob.escape(f"{folder}/{start}") + "*"))


def _carried(folder: Path, side_files: SideFiles, address: str) -> str:
    if not _is_beside(folder, address):
        return address
    path = Path(os.path.normpath(folder / address))
    if _MEDIA.fullmatch(address) and (files_at(path) or not _PLACEHOLDER.search(address)):
        path = side_files.carry(path)
    return _anchored(side_files.address(path))


def _anchored(address: str) -> str:
    return address if address.startswith("../") or _NOT_RELATIVE.match(address) else f"./{address}"


def _unpacked(package: zipfile.ZipFile, source: Path, side_files: SideFiles, address: str) -> str:
    names = package.namelist()
    name = posixpath.normpath(posixpath.join(posixpath.dirname(names[0]), address))
    if name in names and _MEDIA.fullmatch(name):
        return _anchored(side_files.address(side_files.place(Path(name.lstrip("/")), package.read(name))))
    if name in names or _PLACEHOLDER.search(name):
        return f"{_anchored(side_files.address(source))}[{name}]"
    return address


def _repack(layer: Sdf.Layer, source: Path, saved: Path) -> None:
    """The first file of a package is its root layer. The others keep their names, order and bytes."""
    writer_class = Sdf.ZipFileWriter if hasattr(Sdf, "ZipFileWriter") else Usd.ZipFileWriter
    with zipfile.ZipFile(source) as package, writer_class.CreateNew(str(saved)) as writer:
        first, *others = package.infolist()
        root = saved.with_name(f"root{Path(first.filename).suffix}")
        with package.open(first) as file:
            _export(layer, root, file)
        writer.AddFile(str(root), first.filename)
        for number, entry in enumerate(others):
            if entry.is_dir():
                continue
            extracted = saved.with_name(str(number))
            with package.open(entry) as file, extracted.open("wb") as copy:
                shutil.copyfileobj(file, copy)
            writer.AddFile(str(extracted), entry.filename)


def _pack(layer: Sdf.Layer, source: Path, saved: Path, side_files: SideFiles) -> None:
    def absolute(address: str) -> str:
        is_beside = _is_beside(source.parent, address)
        return Path(os.path.normpath(source.parent / address)).as_posix() if is_beside else address

    _readdress(layer, absolute)
    root = saved.with_name("root.usdc")
    _export(layer, root)
    _, assets, missing = UsdUtils.ComputeAllDependencies(str(root))
    if missing:
        raise ExactRotateError(f"a .usdz must hold all its files, and {missing[0]} was not found")
    for asset in assets:
        # An address could name any file on this machine, which must not end up in a build.
        if not side_files.name_of(Path(asset)) and not _MEDIA.fullmatch(os.path.realpath(asset)):
            raise ExactRotateError(
                f"{asset} lies outside its folder, and is no texture; move it into the folder"
            )
    if not UsdUtils.CreateNewUsdzPackage(str(root), str(saved), f"{source.stem}.usdc"):
        raise ExactRotateError("USD could not pack its files; write a .usdc")
