"""Keeping frames and states: in memory, in saved solutions, and in the folder of a streamed run."""
