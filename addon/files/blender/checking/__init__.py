"""Finding what an output has lost, by comparing the scene with the output once that is imported again."""
