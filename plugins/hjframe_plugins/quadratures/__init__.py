"""Rules for the integral of the solution against the exponential kernel over one cell."""
