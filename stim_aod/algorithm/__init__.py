"""What a whole algorithm costs: its error from sampled windows, and its factories."""
