"""What a file's extensions mean for a rotation and for a bake. A name that ends in `_` is a prefix."""

import re
from collections.abc import Iterator

from ...core.errors import ExactRotateError
from .document import objects_in
from .schema import DRACO, INSTANCING, MESHOPT, Gltf

SINGLE_ROOT = "GODOT_single_root"  # It promises that the only root has no transform.
_RTC = "CESIUM_RTC"
_POINTER = "KHR_animation_pointer"
_INTERACTIVITY = "KHR_interactivity"

# A bake edits the data of these, or refuses where it would have to.
_EDITED = (INSTANCING, DRACO, *MESHOPT, _POINTER, "KHR_mesh_quantization", "MSFT_lod", SINGLE_ROOT)
# These emit light or sound along their node's axes, which a bake therefore keeps.
_DIRECTED = (
    "EXT_lights_",
    "KHR_audio",
    "KHR_audio_",
    "KHR_lights",
    "KHR_lights_",
    "MSFT_audio_emitter",
    "OMI_audio_emitter",
)
# These hold offsets in the axes of the nodes that they name, which a bake keeps too.
_AVATAR = ("VRM", "VRMC_node_constraint", "VRMC_springBone", "VRMC_springBone_", "VRMC_vrm")
# These hold nothing in a node's axes. The directions of a material are those of the tangents.
_UNAFFECTED = (
    "ADOBE_materials_",
    "AGI_stk_metadata",
    "BENTLEY_materials_",
    "CESIUM_primitive_outline",
    "EXT_feature_metadata",
    "EXT_instance_features",
    "EXT_materials_",
    "EXT_mesh_features",
    "EXT_mesh_manifold",
    "EXT_mesh_polygon",
    "EXT_mesh_primitive_restart",
    "EXT_structural_metadata",
    "EXT_texture_astc",
    "EXT_texture_avif",
    "EXT_texture_webp",
    "FB_ngon_encoding",
    "GRIFFEL_bim_data",
    "KHR_materials_",
    "KHR_mesh_primitive_restart",
    "KHR_node_hoverability",
    "KHR_node_selectability",
    "KHR_node_visibility",
    "KHR_texture_basisu",
    "KHR_texture_transform",
    "KHR_xmp",
    "KHR_xmp_json_ld",
    "MOZ_lightmap",
    "MSFT_packing_",
    "MSFT_texture_dds",
    "VRMC_materials_",
    _RTC,  # Its centre is added after every node's transform.
)
_KNOWN = (*_EDITED, *_DIRECTED, *_AVATAR, *_UNAFFECTED)
# These hold lengths in a node's or a mesh's own units.
_WITH_LENGTHS = (*_AVATAR, "KHR_materials_displacement")

_TRANSFORM_POINTER = re.compile(r"/nodes/[^/]+/(translation|rotation|scale|matrix)\b")
# What a graph can read that is in the world's axes.
_WORLD_VALUE = re.compile(r"globalMatrix|activeCamera|selectionPoint|selectionRayOrigin")
_PLACES = ("center", "matrix", "max", "min", "origin", "position", "transform", "translation")


def require_rotatable(json: Gltf, has_fixed_pivot: bool) -> None:
    """Refuse a file in which an extension holds a place in the world, since that would stay behind."""
    for holder in (json, *json.get("scenes", [])):
        for name, value in _extensions_of(holder).items():
            if name == _RTC and has_fixed_pivot and _holds_a_place(value):
                raise ExactRotateError(
                    f"{name} moves it by a centre whose axes differ between viewers; "
                    "leave out --pivot to rotate it where it stands"
                )
            if name == _INTERACTIVITY and any(map(_WORLD_VALUE.search, _texts_in(value))):
                raise ExactRotateError(
                    f"its {name} graph computes with places in the world, which would not follow; "
                    "rotate the model before you add the graph"
                )
            if not _is_among(name, _KNOWN) and _holds_a_place(value):
                raise ExactRotateError(
                    f"its extension {name:.60} holds places in the world, which would not follow; "
                    "export the model without it"
                )


def driving_nodes(json: Gltf) -> str | None:
    """An extension that may set the transforms of nodes, in a form that we cannot edit."""
    for name, value in _all_in(json):
        if name != _POINTER and any(map(_TRANSFORM_POINTER.match, _texts_in(value))):
            return name
    samplers = [sampler for clip in json.get("animations", []) for sampler in clip.get("samplers", [])]
    keys = [json["accessors"][sampler["output"]] for sampler in samplers]
    return next((name for name, _ in _all_in([samplers, keys]) if not _is_among(name, _KNOWN)), None)


def require_bakeable(json: Gltf, with_scale: bool = False) -> None:
    """Refuse extensions that would not follow new axes of nodes or meshes or, `with_scale`, new units."""
    names = {*json.get("extensionsRequired", []), *(name for name, _ in _all_in(json))}
    for name in sorted(names):
        if with_scale and _is_among(name, _WITH_LENGTHS):
            raise ExactRotateError(f"its extension {name} holds lengths, which would not follow the scale")
        if not _is_among(name, (*_KNOWN, _INTERACTIVITY)):
            raise ExactRotateError(
                f"its extension {name:.60} may hold positions or directions, which would not follow"
            )
    for name, value in _extensions_of(json).items():
        if name == _INTERACTIVITY and any(map(_WORLD_VALUE.search, _texts_in(value))):
            raise ExactRotateError(f"its {name} graph computes with the transforms of nodes")


def directed_nodes(json: Gltf) -> set[int]:
    """The nodes whose axes mean something to a camera, a light, a sound or a file that they show."""
    return {
        index
        for index, node in enumerate(json.get("nodes", []))
        if node.keys() & {"camera", "externalAsset", "boundingVolume"}
        or any(_is_among(name, _DIRECTED) for name in _extensions_of(node))
    }


def avatar_nodes(json: Gltf) -> set[int]:
    """A VRM's bones, springs, colliders and constraints, of which a skin need not list every one."""
    found: set[int] = set()
    parts: list[object] = []
    for index, node in enumerate(json.get("nodes", [])):
        if constraint := _extensions_of(node).get("VRMC_node_constraint"):
            found.add(index)
            parts.append(constraint)
    for name, value in _extensions_of(json).items():
        if _is_among(name, _AVATAR) and isinstance(value, dict):
            parts += [part for key, part in value.items() if key != "expressions"]
    for part in objects_in(parts):
        if "type" in part and "node" in part:  # It only says who may see a mesh.
            continue
        bones = part.get("bones")
        named = [part.get(key) for key in ("node", "source", "center", "firstPersonBone")]
        named += bones if isinstance(bones, list) else []
        found.update(index for index in named if isinstance(index, int))
    return found


def _is_among(name: str, known: tuple[str, ...]) -> bool:
    return any(name.startswith(it) if it.endswith("_") else name == it for it in known)


def _extensions_of(holder: object) -> dict[str, object]:
    extensions = holder.get("extensions") if isinstance(holder, dict) else None
    return extensions if isinstance(extensions, dict) else {}


def _all_in(tree: object) -> Iterator[tuple[str, object]]:
    for holder in objects_in(tree):
        yield from _extensions_of(holder).items()


def _texts_in(tree: object) -> Iterator[str]:
    for holder in objects_in(tree):
        for value in holder.values():
            items = value if isinstance(value, list) else [value]
            yield from (item for item in items if isinstance(item, str))


def _holds_a_place(tree: object) -> bool:
    values = (holder.get(key) for holder in objects_in(tree) for key in _PLACES)
    return any(isinstance(value, list) and len(value) in (3, 16) and any(value) for value in values)
