"""The report of what a grid is too coarse to resolve."""

from dataclasses import dataclass, field

import numpy as np

from hjframe_geometry.arrays import Floats

_PLACES_SHOWN = 3


@dataclass(frozen=True, eq=False)
class Report:
    """One place ``(x, y)`` in each feature that the solver will not see as drawn, the largest first."""

    empty_parts: Floats
    """``(k, 2)``: parts of the domain that hold no node."""
    missed_holes: Floats
    """``(k, 2)``: holes on which no segment ends."""
    cut_off: Floats
    """``(k, 2)``: groups of nodes that no chain of links joins to the main body of their part."""
    closed_straits: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """``(k, 2)``: channels that no chain of links runs through, so that a front takes a longer way round."""

    def __bool__(self) -> bool:
        return bool(len(self.empty_parts) or len(self.missed_holes) or len(self.cut_off) or len(self.closed_straits))

    def __str__(self) -> str:
        if not self:
            return "The grid resolves every part and every hole of the domain."
        findings = (
            (self.empty_parts, "part", "with no node, left out of the solution"),
            (self.missed_holes, "hole", "between the segments, invisible to the solver"),
            (self.cut_off, "pocket", "cut off by a channel narrower than a cell"),
            (self.closed_straits, "strait", "closed, so that fronts go round"),
        )
        lines = [
            f"  {len(places)} {noun}{'s' * (len(places) > 1)} {fate}: {_list(places)}"
            for places, noun, fate in findings
            if len(places)
        ]
        return "\n".join(["The grid is too coarse for:", *lines, "Use more cells if these matter."])


def _list(places: Floats) -> str:
    shown = ", ".join(f"({x:.8g}, {y:.8g})" for x, y in places[:_PLACES_SHOWN])
    return shown + (", ..." if len(places) > _PLACES_SHOWN else "")
