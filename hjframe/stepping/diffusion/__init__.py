"""Second derivatives on an embedded domain. On a grid they are partial sums, in `hjframe.scheme`."""
