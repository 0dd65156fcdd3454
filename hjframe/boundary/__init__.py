"""From the boundary conditions to the ends of each segment. `closure.py` states the rule, and is the place to start."""
