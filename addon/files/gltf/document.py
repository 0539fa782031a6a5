"""A glTF file in memory, and the hierarchy of its nodes."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..damage import damaged_file
from .glb import Bytes, Chunk
from .schema import BufferView, Gltf


@dataclass
class Document:
    path: Path
    json: Gltf
    # One for each of the JSON's buffers. None stands for one that has no data, and needs none.
    buffers: list[bytearray | None]
    is_binary: bool = False
    other_chunks: list[Chunk] = field(default_factory=list)  # of a .glb, besides its JSON and its buffer
    indent: str | None = None  # of the JSON's lines

    def buffer(self, index: int) -> bytearray:
        """The data of a buffer that a view lies in. The reader has checked that such a buffer has data."""
        data = self.buffers[index]
        assert data is not None
        return data

    def append(self, data: Bytes, buffer: int | None = None) -> BufferView:
        """Add to the end of a buffer, by default the first that has data. The view is not yet listed."""
        if buffer is None:
            with_data = (index for index, stored in enumerate(self.buffers) if stored is not None)
            buffer = next(with_data, len(self.buffers))
        if buffer == len(self.buffers):
            self.buffers.append(bytearray())
            self.json.setdefault("buffers", []).append({})
        stored = self.buffer(buffer)
        stored += bytes(-len(stored) % 4)
        view = BufferView(buffer=buffer, byteOffset=len(stored), byteLength=len(data))
        stored += data
        self.json["buffers"][buffer]["byteLength"] = len(stored)
        return view


def objects_in(tree: object) -> Iterator[dict[str, object]]:
    """Every JSON object at any depth, except in extras, which are the user's own."""
    pending = [tree]
    while pending:
        value = pending.pop()
        if isinstance(value, dict):
            yield value
            pending += [
                item for key, item in value.items() if key != "extras" and isinstance(item, dict | list)
            ]
        elif isinstance(value, list):
            pending += [item for item in value if isinstance(item, dict | list)]


def node_name(json: Gltf, index: int) -> str:
    return json["nodes"][index].get("name") or f"Node_{index}"


def lower_levels(json: Gltf, index: int) -> list[int]:
    """The nodes that MSFT_lod shows in this one's place."""
    return json["nodes"][index].get("extensions", {}).get("MSFT_lod", {}).get("ids", [])


def parents_of(json: Gltf) -> dict[int, int | None]:
    """Each node's parent, with parents before their children.

    A lower level of detail is listed nowhere as a child, but has the parent of the node that it replaces.
    """
    nodes = json.get("nodes", [])
    children = [list(node.get("children", [])) for node in nodes]
    placed: set[int] = set()
    for child in itertools.chain.from_iterable(children):
        if child in placed:
            raise damaged_file(f"it is damaged: the node '{node_name(json, child)}' has two parents")
        placed.add(child)
    in_scenes = {root for scene in json.get("scenes", []) for root in scene.get("nodes", [])}
    for listed in children:
        for child in listed:  # The list grows, since a lower level may have lower ones.
            for level in lower_levels(json, child):
                if level not in placed and level not in in_scenes:
                    placed.add(level)
                    listed.append(level)

    order = [index for index in range(len(nodes)) if index not in placed]
    found: dict[int, int | None] = dict.fromkeys(order)
    for parent in order:
        found.update(dict.fromkeys(children[parent], parent))
        order += children[parent]
    if len(found) < len(nodes):
        name = node_name(json, _in_a_cycle(children, min(placed - found.keys())))
        raise damaged_file(f"it is damaged: its nodes form a cycle, in which '{name}' is its own ancestor")
    return found


def _in_a_cycle(children: list[list[int]], node: int) -> int:
    """A node in the cycle above `node`, which no root leads to. It is the first ancestor that repeats."""
    parent_of = {child: parent for parent, listed in enumerate(children) for child in listed}
    seen = set()
    while node not in seen:
        seen.add(node)
        node = parent_of[node]
    return node
