"""Ways to estimate a rate: the jobs that take the shots, and the reading of their totals."""
