"""The moves that other compilers make, in µm, and their file formats."""
