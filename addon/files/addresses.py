"""The names by which an OBJ, its material library or a PLY refers to a side file. They are bytes."""

import os
from pathlib import Path

from .side_files import SideFiles


def find(address: bytes, folder: Path) -> Path:
    """The path from `folder` that an address stands for: the first reading that exists, or the plain one."""
    address = address.strip().strip(b'"').replace(b"\\", b"/")
    # Older programs on Windows write the code page, and a path may be of another computer.
    paths = [Path(address.decode(encoding, "surrogateescape")) for encoding in ("utf-8", "cp1252")]
    readings = [*paths, *(Path(path.name) for path in paths)]
    found = (path for path in readings if os.path.isfile(folder / path))
    return next(found, Path(address.decode(errors="replace")))


def redirected(address: bytes, old_folder: Path, new_folder: Path, target: Path, files: SideFiles) -> bytes:
    """The address of `target` from the new folder. The old one stays if it leads there, or led nowhere."""
    path = find(address, old_folder)
    still_leads_there = os.path.realpath(new_folder / path) == os.path.realpath(target)
    if still_leads_there or not os.path.isfile(old_folder / path):
        return address
    new = files.address(target, new_folder).encode(errors="surrogateescape")
    return b'"%b"' % new if address.startswith(b'"') else new


def carried(address: bytes, old_folder: Path, new_folder: Path, files: SideFiles) -> bytes:
    """Carry the file at an address along unchanged, and return its address from the new folder."""
    target = files.carry(old_folder / find(address, old_folder))
    return redirected(address, old_folder, new_folder, target, files)
