"""What each operation promises. The folder above has the means of measuring it."""
