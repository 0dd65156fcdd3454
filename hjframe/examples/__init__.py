"""The named examples that ``hjframe example`` runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from hjframe_geometry.errors import HJError, choices

if TYPE_CHECKING:
    import numpy as np

    from hjframe.problem import Problem

# Each name, and where its `Example` is. A module is imported only when its example is asked for.
EXAMPLES = {
    "obstacle": "hjframe.examples.obstacle:OBSTACLE",
}


@dataclass(frozen=True)
class Example:
    description: str
    build: Callable[[int], Problem]
    """The problem at a given number of cells."""
    times: float | Sequence[float] | np.ndarray
    cells: int
    """The default for `build`."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """The numerical options of `solve` that differ from its defaults."""


def find_example(name: str) -> Example:
    if name not in EXAMPLES:
        raise HJError(f"There is no example called {name!r}. {choices(name, EXAMPLES)}")
    return resolve_name(EXAMPLES[name])
