"""The questions that sampling answers, and the planning of their runs."""
