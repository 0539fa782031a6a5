"""glTF 2.0 documents, edited in place and with no Blender.

`reader` takes a file apart and checks it against `schema`. `editor` rotates the `Document`, or has `baking`
put the rotation into its data, and `writer` makes files of it again.
"""

from .baking import bake
from .document import Document
from .editor import edit, from_blender, rotate
from .reader import read_gltf
from .writer import Sharing, serialize

__all__ = ["Document", "Sharing", "bake", "edit", "from_blender", "read_gltf", "rotate", "serialize"]
