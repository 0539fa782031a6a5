"""Where textures, material libraries and buffers go, so that the output finds them and nothing is harmed."""

import itertools
import os
import re
from collections.abc import Iterable
from pathlib import Path

import bpy
from bpy.types import Image

from ..saving import Drafts

_SUFFIXES = {
    b"\xff\xd8": ".jpg",
    b"\x89P": ".png",
    b"RI": ".webp",
    b"BM": ".bmp",
    b"DD": ".dds",
    b"v/": ".exr",
}


class SideFiles:
    """A file in or below the input's folder is copied to the same place beside the output. Others stay."""

    def __init__(self, source: Path | None, used: Iterable[Path], drafts: Drafts, scratch: Path) -> None:
        """`used` are the input's side files."""
        self._drafts, self._output = drafts, drafts.output
        self._homes = [scratch, *([source.parent] if source else [])]
        in_place = source is not None and source.resolve() == self._output.resolve()
        self._protected = set() if in_place else {os.path.realpath(it) for it in (source, *used) if it}
        self._drafted: dict[Path, Path] = {}
        self.missing: list[str] = []

    def address(self, path: Path, start: Path | None = None) -> str:
        """As the output, or a side file in the folder `start`, refers to it."""
        try:
            return Path(os.path.relpath(path, start or self._output.parent)).as_posix()
        except ValueError:  # It is on another drive.
            return path.as_posix()

    def name_of(self, path: Path) -> Path | None:
        """Its path from the input's folder, unless it is outside."""
        path = Path(os.path.normpath(path))
        return next((path.relative_to(home) for home in self._homes if path.is_relative_to(home)), None)

    def carry(self, path: Path) -> Path:
        """Returns where the output will find the file."""
        name = self.name_of(path)
        if not os.path.isfile(path):
            self.missing.append(path.name)
            return self._output.parent / name if name else path
        return self.place(name, path.read_bytes()) if name else path

    def place(self, name: Path, content: bytes) -> Path:
        """Draft a file under `name` or, if a different file has that, under a numbered one.

        Only a file that is named after the output is replaced, and never one that the input uses.
        """
        folder = self._output.parent
        if not (folder / name).parent.resolve().is_relative_to(folder.resolve()):
            name = Path(name.name)  # A link leads out of the folder.
        is_ours = name.parent == Path() and name.stem == self._output.stem and name.suffix in (".mtl", ".bin")
        numbered = (name.with_stem(f"{name.stem}.{number:03}") for number in itertools.count(1))
        for path in (folder / it for it in itertools.chain([name], numbered)):
            if _holds(self._drafted.get(path, path), content):
                return path
            is_free = not os.path.lexists(path) or (is_ours and os.path.realpath(path) not in self._protected)
            if is_free and path not in self._drafted and path != self._output:
                break
        self._drafted[path] = self._drafts.beside(path)
        self._drafted[path].write_bytes(content)
        return path


def _holds(path: Path, content: bytes) -> bool:
    return os.path.isfile(path) and path.stat().st_size == len(content) and path.read_bytes() == content


def used_images() -> list[Image]:
    return [image for image in bpy.data.images if image.users and image.type in ("IMAGE", "UV_TEST")]


def is_external(image: Image) -> bool:
    return not image.packed_file and image.source != "GENERATED"


def file_of(image: Image) -> Path:
    return Path(bpy.path.abspath(image.filepath, library=image.library).replace("\\", "/"))


def safe_name(name: str) -> str:
    """A data-block's name as that of a file, with nothing in it that leads to another folder."""
    return re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name).strip(". ") or "image"


def unpack(image: Image, folder: Path) -> None:
    """Make a packed or generated image refer to a new file in `folder`."""
    name = Path(safe_name(file_of(image).name if image.filepath else image.name))
    content = bytes(image.packed_file.data) if image.packed_file else b"\x89PNG"  # type: ignore[arg-type]
    suffix = _SUFFIXES.get(content[:2], name.suffix)
    if name.suffix.lower().replace(".jpeg", ".jpg") != suffix.lower():
        name = Path(f"{name}{suffix}")
    while (folder / name).exists():
        name = name.with_stem(f"{name.stem}_")
    image.filepath_raw = str(folder / name)
    if image.packed_file:
        (folder / name).write_bytes(content)
        image.unpack(method="REMOVE")
    else:
        image.file_format = "PNG"
        image.save()
