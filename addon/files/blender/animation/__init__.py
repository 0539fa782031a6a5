"""A scene's animation as other formats hold it: clips, a default pose and a frame rate."""
