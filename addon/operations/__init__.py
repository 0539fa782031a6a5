"""A module or a small package for each operation, with its plan, its writing and its promise."""
