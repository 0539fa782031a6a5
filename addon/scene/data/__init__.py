"""Reading and writing Blender's data: bulk access, rollback, dependencies, units and tolerances."""
