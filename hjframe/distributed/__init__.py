"""Runs that are split among MPI ranks, each of which takes a box of a grid or a strip of an embedded domain."""
