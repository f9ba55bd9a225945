"""What can go wrong in a circuit: its error model, and samplers with and without loss."""
