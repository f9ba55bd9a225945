"""Writing Stim circuits: positions, time, noise and detectors."""
