"""Following the front φ = 0: when it arrives, when it has settled, and the distance to it."""
