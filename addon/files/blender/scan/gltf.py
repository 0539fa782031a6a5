"""glTF, which has a reader of its own in `formats`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ...gltf import read_gltf, uris
from ...gltf.schema import Gltf
from .contents import Contents

_USUAL_RATES = (24, 25, 30, 48, 50, 60, 90, 100, 120)
_COUNTED = {"cameras": "cameras", "scenes": "scenes", "skins": "skins"}
_NAMED = {"nodes": "nodes", "animations": "clips", "materials": "materials"}


@dataclass
class GltfContents(Contents):
    is_embedded: bool = False  # a .gltf with no side files
    attributes: set[str] = field(default_factory=set)
    frame_rate: int = 24  # one at which its keys fall on frames


def scan(path: Path) -> GltfContents:
    tree = read_gltf(path).json
    contents = GltfContents(frame_rate=_frame_rate(tree))
    addresses = [
        *(buffer["uri"] for buffer in tree.get("buffers", []) if "uri" in buffer),
        *(image["uri"] for image in tree.get("images", []) if "uri" in image),
    ]
    files = (uris.file_of(address, path.parent) for address in addresses if not uris.is_data(address))
    contents.side_files = [file for file in files if file]
    contents.is_embedded = bool(addresses) and all(map(uris.is_data, addresses))
    primitives = [primitive for mesh in tree.get("meshes", []) for primitive in mesh.get("primitives", [])]
    contents.attributes = {name for primitive in primitives for name in primitive.get("attributes", {})}
    contents.names["vertex attributes"] = sorted(contents.attributes)
    contents.names["extensions"] = tree.get("extensionsUsed", [])
    contents.names["extras"] = sorted(set(_extras(tree)))
    for key, plural in _NAMED.items():
        contents.names[plural] = [str(entry["name"]) for entry in _entries(tree, key) if entry.get("name")]
    for key, plural in _COUNTED.items():
        contents.counts[plural] = len(_entries(tree, key))
    return contents


def _entries(tree: Gltf, key: str) -> list[dict[str, object]]:
    entries = tree.get(key)
    return [entry for entry in entries if isinstance(entry, dict)] if isinstance(entries, list) else []


def _extras(tree: Gltf) -> Iterator[str]:
    """Each as the list that it is in and its key, such as `nodes.speed`."""
    pending: list[tuple[str, object]] = [(key, value) for key, value in tree.items() if key != "extras"]
    pending.append(("file", {"extras": tree.get("extras")}))
    while pending:
        place, value = pending.pop()
        if isinstance(value, list):
            pending += ((place, entry) for entry in value if isinstance(entry, dict))
        elif isinstance(value, dict):
            extras = value.get("extras") or {}
            yield from (f"{place}.{key}" for key in extras) if isinstance(extras, dict) else [place]
            pending += ((place, entry) for key, entry in value.items() if key != "extras")


def _frame_rate(tree: Gltf) -> int:
    """glTF counts in seconds, but a format that is baked frame by frame needs a rate."""
    samplers = (
        sampler for animation in tree.get("animations", []) for sampler in animation.get("samplers", [])
    )
    times = [tree["accessors"][sampler["input"]] for sampler in samplers]
    spans = {(it["min"][0], it["max"][0], it["count"]) for it in times if it.get("min") and it.get("max")}
    densest = max(((count - 1) / (end - start) for start, end, count in spans if end > start), default=0)
    dense_enough = [rate for rate in _USUAL_RATES if rate > densest - 0.5] or [_USUAL_RATES[-1]]
    ends = {time for start, end, _ in spans for time in (start, end)}
    fitting = (rate for rate in dense_enough if all(abs((it * rate + 0.5) % 1 - 0.5) < 0.01 for it in ends))
    return next(fitting, dense_enough[0])
