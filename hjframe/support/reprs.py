"""What a user gave, in a few words."""

import reprlib
from typing import Any

import numpy as np


class _Brief(reprlib.Repr):
    def __init__(self) -> None:
        super().__init__()
        self.maxstring, self.maxother, self.maxlevel = 70, 100, 3

    def repr_ndarray(self, array: np.ndarray, level: int) -> str:
        return f"array{array.shape}"

    def repr_function(self, function: Any, level: int) -> str:
        return f"<function {function.__name__.strip('<>')}>"

    def repr_instance(self, value: Any, level: int) -> str:
        is_bare = type(value).__repr__ is object.__repr__
        return f"<{type(value).__name__}>" if is_bare else super().repr_instance(value, level)


def brief(value: Any) -> str:
    """Its repr, cut short, with no array's entries and no address."""
    return _Brief().repr(value)
