"""A .blend: opening it without running its scripts, and saving it so that it still finds its files."""

import errno
import os
import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import bpy
from bpy.types import ID, NodesModifier, PointCache

from ...core.errors import ExactRotateError
from ...core.report import Remark, listed
from ...scene.data.items import users_of
from ..saving import Drafts
from .operators import last_words

_NO_ROOM = "the disk is full, or a quota or a limit on file size is reached; make room"
# After a write that stops short, Blender gives no cause, or that of some earlier system call.
_SIGNS_OF_NO_ROOM = (
    *map(os.strerror, (errno.ENOSPC, errno.EFBIG, errno.ENOENT)),
    "Failed to write blendfile",
)
# A compressed .blend is in Zstandard's seekable format, which ends in a table of its frames.
_ZSTANDARD, _SEEKABLE = b"\x28\xb5\x2f\xfd", 0x8F92EAB1
_TABLE_HEADER, _TABLE_ENTRY, _TABLE_FOOTER = struct.Struct("<II"), struct.Struct("<II"), struct.Struct("<IBI")


def load(source: Path, output: Path | None) -> list[Remark]:
    # Without the file's own interface, the output would lose its workspaces and its active scene.
    bpy.ops.wm.open_mainfile(filepath=str(source), load_ui=True, use_scripts=False)
    remarks = _version_remarks(source, output)
    if bpy.app.autoexec_fail:
        reason = "scripts in the file, Python drivers among them, are kept but were not run"
        remarks.append(Remark(source.name, "scripts-not-run", reason))
    if missing := [library.filepath for library in bpy.data.libraries if library.is_missing]:
        reason = f"linked files were not found, and stay linked: {listed(missing)}"
        remarks.append(Remark(source.name, "missing-files", reason))
    return remarks


def _version_remarks(source: Path, output: Path | None) -> list[Remark]:
    theirs, ours = tuple(bpy.data.version), tuple(bpy.app.version_file)
    if theirs[:2] < ours[:2] and output and output.suffix.lower() == ".blend":
        reason = f"it is from Blender {_release(theirs)}, which may not open what {_release(ours)} saves"
        return [Remark(source.name, "older-file", reason)]
    if theirs <= ours:
        return []
    reason = f"it is from a newer Blender ({_release(theirs)}), so {bpy.app.version_string} may lose data"
    if output and output.exists() and output.samefile(source):
        raise ExactRotateError(f"will not overwrite {source}: {reason}. Choose another --output")
    return [Remark(source.name, "newer-file", reason)]


def _release(version: Sequence[int]) -> str:
    return f"{version[0]}.{version[1]}"


def file_of(address: str, block: ID | None = None) -> Path:
    """The file that a path in `block` names. A library's own path is relative to the open file."""
    return Path(bpy.path.abspath(address, library=block.library if block else None).replace("\\", "/"))


def uses(path: Path) -> bool:
    """Whether the open scene needs a file, as a library, an image, a cache or anything else."""
    if not path.exists():
        return False
    addresses = Counter(bpy.utils.blend_paths(absolute=True))
    # Blender also lists the files that something was once appended from.
    origins = (block.library_weak_reference for block in users_of())
    appended = Counter(os.path.normpath(file_of(origin.filepath)) for origin in origins if origin)
    used = Counter(map(os.path.normpath, addresses.elements())) - appended
    return any(os.path.exists(address) and path.samefile(address) for address in used)


def write(source: Path | None, drafts: Drafts) -> list[Remark]:
    remarks = list(_caches_left(source, drafts.output)) if source else []
    if drafts.dry_run:
        return remarks
    _readdress_node_bakes(drafts.output)
    _keep_unused_data()
    draft = drafts.beside(drafts.output)
    try:
        bpy.ops.wm.save_as_mainfile(filepath=str(draft), copy=True, relative_remap=True)
    except RuntimeError as error:
        if last_words(error).endswith(_SIGNS_OF_NO_ROOM) and draft.parent.is_dir():
            raise ExactRotateError(_NO_ROOM) from None
        raise
    if is_cut_off(draft):
        raise ExactRotateError(_NO_ROOM)
    return remarks


def _keep_unused_data() -> None:
    """Blender saves no data that has no user, but the input may hold some, such as an old action."""
    for block in users_of():
        if not block.users and not block.library:
            block.use_extra_user = True


def _readdress_node_bakes(output: Path) -> None:
    """Blender remaps relative paths to the output's folder, but not those of Geometry Nodes bakes."""
    listed_paths = set(bpy.utils.blend_paths())
    modifiers = (it for obj in bpy.data.objects if not obj.library for it in obj.modifiers)
    for modifier in (it for it in modifiers if isinstance(it, NodesModifier)):
        directories = [(modifier, "bake_directory"), *((bake, "directory") for bake in modifier.bakes)]
        for holder, name in directories:
            address = getattr(holder, name)
            if not address.startswith("//") or address in listed_paths:
                continue
            try:
                setattr(holder, name, bpy.path.relpath(str(file_of(address)), start=str(output.parent)))
            except ValueError:  # It is on another drive.
                setattr(holder, name, str(file_of(address)))


def _caches_left(source: Path, output: Path) -> Iterator[Remark]:
    """Blender looks for a point cache in a folder named after the file, or at a path as it was typed."""
    for owner, cache in _point_caches():
        if owner.library and cache.use_library_path:
            continue
        if cache.use_external and cache.filepath.startswith("//"):
            old, new = (path.parent / cache.filepath[2:].replace("\\", "/") for path in (source, output))
        elif cache.use_disk_cache and cache.is_baked and not cache.use_external:
            old, new = (path.with_name(f"blendcache_{path.stem}") for path in (source, output))
        else:
            continue
        is_remapped = cache.use_external and cache.filepath in bpy.utils.blend_paths()
        if old.is_dir() and old.resolve() != new.resolve() and not is_remapped:
            reason = f"the output will not find its baked simulation; bake it again, or copy {old} to {new}"
            yield Remark(owner.name, "cache-left", reason)


def _point_caches() -> Iterator[tuple[ID, PointCache]]:
    holders: list[object] = [scene.rigidbody_world for scene in bpy.data.scenes]
    for obj in bpy.data.objects:
        canvases = (getattr(modifier, "canvas_settings", None) for modifier in obj.modifiers)
        surfaces = [surface for canvas in canvases if canvas for surface in canvas.canvas_surfaces]
        holders += (*obj.modifiers, *obj.particle_systems, *surfaces)
    for holder in holders:
        if active := getattr(holder, "point_cache", None):
            yield from ((active.id_data, cache) for cache in active.point_caches)


def is_cut_off(draft: Path) -> bool:
    """If the disk fills up while Blender writes a compressed file, it may still report success."""
    with draft.open("rb") as file:
        start = file.read(len(_ZSTANDARD))
        size = file.seek(0, os.SEEK_END)
        if size < _TABLE_FOOTER.size:
            return True
        if start != _ZSTANDARD:
            return False
        file.seek(size - _TABLE_FOOTER.size)
        count, _, magic = _TABLE_FOOTER.unpack(file.read())
        entries_start: int = size - _TABLE_FOOTER.size - count * _TABLE_ENTRY.size
        if magic != _SEEKABLE or entries_start < 0:
            return True
        file.seek(entries_start)
        entries = _TABLE_ENTRY.iter_unpack(file.read(count * _TABLE_ENTRY.size))
        frames_size: int = sum(compressed for compressed, _ in entries)
        return frames_size + _TABLE_HEADER.size != entries_start
