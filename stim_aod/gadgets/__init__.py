"""One short file for each gadget, and the experiment that runs them."""
