"""The kernel-based derivatives: successive convolutions along the segments of a mesh."""
