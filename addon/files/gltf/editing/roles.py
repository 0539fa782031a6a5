"""What each node is there for, which decides how it takes a rotation."""

from .. import hierarchy
from ..schema import Gltf
from .channels import samplers_by_node
from .transforms import has_transform

# Extensions of a node that shine or sound along its axes.
_DIRECTED = ("KHR_lights_", "EXT_lights_", "KHR_audio", "MSFT_audio_emitter", "OMI_audio_emitter")


class Roles:
    def __init__(self, json: Gltf) -> None:
        self._nodes = json.get("nodes", [])
        self.parents = hierarchy.parents(json)
        self.joints = {joint for skin in json.get("skins", []) for joint in skin["joints"]}
        self.samplers = samplers_by_node(json)

    def is_directed(self, index: int) -> bool:
        node = self._nodes[index]
        return "camera" in node or any(name.startswith(_DIRECTED) for name in node.get("extensions", {}))

    def keeps_axes(self, index: int) -> bool:
        """A camera or a light has no data to take a rotation, and a joint's axes belong to the rig."""
        return index in self.joints or self.is_directed(index)

    def hands_on(self, index: int) -> bool:
        """A skinned mesh goes by its joints and should have no transform, so its children take the motion."""
        node = self._nodes[index]
        if "skin" not in node or "mesh" not in node or self.keeps_axes(index):
            return False
        return not node.get("children") or not (has_transform(node) or index in self.samplers)
