"""A document as files: `embedding` packs a .glb, and `side_files` names what lies beside the output."""
