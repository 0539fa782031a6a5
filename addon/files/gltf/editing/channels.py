"""What the channels of animations target, and giving each the keys that its node needs."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from ..hierarchy import node_name
from ..schema import Channel, Gltf, Pointer, Sampler
from .affine import Affine
from .rewriting import Rewrites

TRS = ("translation", "rotation", "scale")
_POINTER = re.compile(r"/(nodes|meshes)/([0-9]{1,18})/(.+)")


def target_of(channel: Channel) -> tuple[str, int, str] | None:
    """The array, the index and the property, such as ("nodes", 3, "scale"), if it is a node or a mesh."""
    target = channel["target"]
    pointer = target.get("extensions", {}).get("KHR_animation_pointer", {}).get("pointer", "")
    if target.get("path") == "pointer" and (found := _POINTER.fullmatch(pointer)):
        return found[1], int(found[2]), found[3]
    if "node" in target:
        return "nodes", target["node"], target.get("path", "")
    return None


def samplers_by_node(json: Gltf) -> dict[int, list[tuple[str, Sampler]]]:
    """Of the nodes whose transform is animated, the samplers of all clips, each with its property."""
    found = defaultdict(list)
    for animation in json.get("animations", []):
        for channel in animation.get("channels", []):
            if (target := target_of(channel)) and target[0] == "nodes" and target[2] in TRS:
                found[target[1]].append((target[2], animation["samplers"][channel["sampler"]]))
    return dict(found)


def change_samplers(json: Gltf, maps: Mapping[int, Mapping[str, Affine]], rewrites: Rewrites) -> None:
    """`maps` has one for each property that changes. A sampler that is needed in two ways is copied."""
    for animation in json.get("animations", []):
        samplers = animation.get("samplers", [])
        users: dict[int, dict[Affine | None, list[Channel]]] = defaultdict(lambda: defaultdict(list))
        names: dict[int, str] = {}
        for channel in animation.get("channels", []):
            target = target_of(channel)
            change = maps.get(target[1], {}).get(target[2]) if target and target[0] == "nodes" else None
            users[channel["sampler"]][change].append(channel)
            if target and change:
                names[channel["sampler"]] = node_name(json, target[1])
        for index, by_change in users.items():
            for change, sampler in _one_for_each(samplers, index, by_change):
                if change:
                    what = f"the animation of the node '{names[index]}'"
                    is_cubic = sampler.get("interpolation") == "CUBICSPLINE"
                    rewrites.add(sampler, "output", change, what, with_tangents=is_cubic)


def _one_for_each(
    samplers: list[Sampler], index: int, by_change: dict[Affine | None, list[Channel]]
) -> Iterator[tuple[Affine | None, Sampler]]:
    keeper = None if None in by_change else next(iter(by_change))
    yield keeper, samplers[index]
    for change, channels in by_change.items():
        if change != keeper:
            for channel in channels:
                channel["sampler"] = len(samplers)
            samplers.append(samplers[index].copy())
            yield change, samplers[-1]


def animate_copies(json: Gltf, copies: Mapping[int, list[int]]) -> None:
    """A pointer to a mesh, as to its weights, must reach that mesh's copies too."""
    for animation in json.get("animations", []):
        for channel in list(animation.get("channels", [])):
            if (target := target_of(channel)) and target[0] == "meshes":
                for mesh in copies.get(target[1], []):
                    added = channel.copy()
                    pointer = Pointer(pointer=f"/meshes/{mesh}/{target[2]}")
                    added["target"] = {"path": "pointer", "extensions": {"KHR_animation_pointer": pointer}}
                    animation["channels"].append(added)
