"""One short file for each gadget."""
