"""Runs that are split among MPI ranks, as slabs along the first axis of a grid."""
