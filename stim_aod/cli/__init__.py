"""The `stim-aod` command: thin wrappers over the public API."""
