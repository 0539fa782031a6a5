"""The one way to ask Blender what it shows, now or at other frames and in other clips."""
