"""glTF 2.0 documents, edited in place and with no Blender.

`reader` takes a file apart with `glb` and `uris`, and `properties` and `consistency` check it. `editing` then
rotates or bakes the `Document`, and `writing` makes files of it again.
"""

from .document import Document
from .editing.baking import bake
from .editing.rotating import from_blender, rotate
from .editor import edit
from .reader import read_gltf
from .writing.sharing import Sharing
from .writing.writer import serialize

__all__ = ["Document", "Sharing", "bake", "edit", "from_blender", "read_gltf", "rotate", "serialize"]
