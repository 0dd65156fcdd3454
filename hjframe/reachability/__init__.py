"""Reachable sets and tubes of a differential game, and the trajectories that realise them."""
