"""Each file format, to a grid of cells."""
