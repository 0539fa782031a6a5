"""A glTF file in memory."""

from dataclasses import dataclass, field
from pathlib import Path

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
        """One that a buffer view is stored in, which the reader has seen to have data."""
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
