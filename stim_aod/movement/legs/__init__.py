"""The legs that a machine adds to a schedule: side steps, hops, and trips to be read."""
