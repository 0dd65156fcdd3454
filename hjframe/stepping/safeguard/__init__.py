"""A monotone first-order scheme, and the rule by which it bounds the kernel scheme where the solution is rough."""
