"""sinter decoders, and choosing one that is sound for a circuit."""
