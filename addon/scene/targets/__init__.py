"""What can be rotated: objects, pose bones, vertices and edit bones. Targets hold data, not operations."""
