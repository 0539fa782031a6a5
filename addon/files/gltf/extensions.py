"""Which extensions and attributes a bake can pass by, which it cannot, and which it knows nothing of."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from ...core.errors import ExactRotateError
from .document import node_name
from .rewriting import Affine
from .schema import DRACO, INSTANCING, Gltf, Mesh

# The starts of names. These are seen to elsewhere, or hold no directions.
_KNOWN = (
    INSTANCING,
    DRACO,
    "CESIUM_primitive_outline",
    "EXT_instance_features",
    "EXT_mesh_features",
    "EXT_mesh_manifold",
    "EXT_structural_metadata",
    "FB_ngon_encoding",
    "KHR_materials_",
    "KHR_node_",
    "KHR_xmp",
    "MSFT_lod",
)
# These hold shapes or directions in the node's axes.
_SPATIAL = (
    "KHR_collision_shapes",
    "KHR_gaussian_splatting",
    "KHR_physics_",
    "KHR_rigid_bodies",
    "MSFT_physics",
    "MSFT_rigid_bodies",
    "OMI_collider",
    "OMI_physics_",
)


def unknown(
    json: Gltf, of_data: Mapping[int, Affine], of_meshes: Mapping[int, Affine]
) -> dict[str, list[str]]:
    """What may hold directions in axes that change, each with its nodes. What surely does is refused."""
    found = defaultdict(list)
    of_mesh = [sorted(set(_names_in(json, mesh))) for mesh in json.get("meshes", [])]
    for index, node in enumerate(json.get("nodes", [])):
        names = [] if of_data[index].linear().is_identity else list(node.get("extensions", {}))
        if index in of_meshes and not of_meshes[index].is_identity:
            names += of_mesh[node["mesh"]]
        for name in names:
            if name.startswith(_SPATIAL):
                raise ExactRotateError(
                    f"the node '{node_name(json, index)}' has {name:.60}, whose data would not follow; "
                    "remove it from the node"
                )
            if not name.startswith(_KNOWN):
                found[name].append(node_name(json, index))
    return found


def _names_in(json: Gltf, mesh: Mesh) -> Iterator[str]:
    """Its extensions, and the custom attributes that could be vectors."""
    yield from mesh.get("extensions", {})
    for primitive in mesh.get("primitives", []):
        yield from primitive.get("extensions", {})
        for name, accessor in primitive["attributes"].items():
            if name.startswith("_") and json["accessors"][accessor]["type"] == "VEC3":
                yield name
