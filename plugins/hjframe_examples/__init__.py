"""The named examples, and the paper's tables of errors."""
