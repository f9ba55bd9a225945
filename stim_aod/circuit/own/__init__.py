"""Running a circuit of the user's own on the machine."""
