"""Checks that the parts of a document fit each other, so that nothing is read past its end."""

import functools
from typing import NoReturn

from ..damage import damaged_file
from . import accessors, hierarchy
from .document import Document
from .editing.channels import target_of
from .limits import MAX_UNSTORED_ELEMENTS, require_within
from .schema import DRACO, Gltf
from .spans import compressed_ranges, end_of, parts


def check(document: Document) -> None:
    hierarchy.parents(document.json)
    _check_channels(document.json)
    _check_buffer_views(document)
    _check_accessors(document)
    _check_vertex_indices(document)


def _refuse(problem: str) -> NoReturn:
    raise damaged_file(f"it is damaged: {problem}")


def _check_channels(json: Gltf) -> None:
    counts = {"nodes": len(json.get("nodes", [])), "meshes": len(json.get("meshes", []))}
    for index, animation in enumerate(json.get("animations", [])):
        for channel in animation.get("channels", []):
            if channel["sampler"] >= len(animation.get("samplers", [])):
                _refuse(f"animations[{index}] uses the sampler {channel['sampler']}, which is out of range")
            if (target := target_of(channel)) and target[1] >= counts[target[0]]:
                _refuse(f"animations[{index}] points to {target[0]}[{target[1]}], which is out of range")


def _check_buffer_views(document: Document) -> None:
    for index, view in enumerate(document.json.get("bufferViews", [])):
        for stored in compressed_ranges(view) or [view]:
            data = document.buffers[stored["buffer"]]
            if data is None:
                _refuse(f"buffers[{stored['buffer']}] has no data")
            if end_of(stored) > len(data):
                _refuse(f"bufferViews[{index}] reaches past the end of its buffer")


def _check_accessors(document: Document) -> None:
    json = document.json
    for index, accessor in enumerate(json.get("accessors", [])):
        if "bufferView" not in accessor:
            require_within(MAX_UNSTORED_ELEMENTS, accessor["count"], f"the count of accessors[{index}]")
        for place, span in parts(json, accessor):
            if span.stride < span.size:
                _refuse(f"the elements of accessors[{index}] are larger than their byteStride")
            if span.end > end_of(json["bufferViews"][place["bufferView"]]):
                _refuse(f"accessors[{index}] reaches past the end of its buffer view")
        has_indices = "sparse" in accessor and not accessors.is_compressed(json, accessor)
        if has_indices and (accessors.sparse_indices(document, accessor) >= accessor["count"]).any():
            _refuse(f"accessors[{index}] has a sparse index that is out of range")


def _check_vertex_indices(document: Document) -> None:
    json = document.json

    @functools.cache
    def vertices_needed(index: int) -> float:
        accessor = json["accessors"][index]
        if not accessor["count"] or not parts(json, accessor) or accessors.is_compressed(json, accessor):
            return 0
        return float(accessors.elements(document, accessor).max()) + 1

    for index, mesh in enumerate(json.get("meshes", [])):
        for primitive in mesh.get("primitives", []):
            positions = primitive["attributes"].get("POSITION")
            if positions is None or "indices" not in primitive or DRACO in primitive.get("extensions", {}):
                continue
            if vertices_needed(primitive["indices"]) > json["accessors"][positions]["count"]:
                _refuse(f"meshes[{index}] has a vertex index that is out of range")
