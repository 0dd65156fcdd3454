"""Times of first arrival at a steady speed, c|∇T| = 1, by one ordered pass."""
