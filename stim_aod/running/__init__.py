"""Running jobs to their limits, here or on a cluster, into a file that they resume from."""
