"""The keys by which a case file states a game."""

import math
from typing import Self

from pydantic import model_validator

from hjframe import Problem
from hjframe.case import Data, Inputs, ProblemTable
from hjframe_geometry.points import Mesh


class ProblemWithTarget(ProblemTable):
    target: Data | None = None
    obstacle: Data | None = None
    tube: bool = False

    @model_validator(mode="after")
    def _check_game(self) -> Self:
        for key in self.model_fields_set & {"lower", "upper", "start", "sources"} if self.target else ():
            raise ValueError(f"The key {key} has a meaning only beside initial, with no target.")
        self.only_with("target", "obstacle", "tube")
        return self

    def starts(self) -> list[str]:
        return [*super().starts(), "target"]

    def needed_between(self, end: float) -> tuple[float, float]:
        """A game that runs backward reads its data by a clock of its own."""
        return (math.inf, -math.inf) if self.target else super().needed_between(end)

    def build(self, mesh: Mesh, inputs: Inputs) -> Problem:
        if not self.target:
            return super().build(mesh, inputs)
        from hjframe_control.problem import Reachability  # It brings in the kernels that steer.

        given, obstacle = self.arguments(inputs), self.obstacle and self.obstacle.build(inputs)
        shapes = {"obstacle": obstacle, "initial": given["initial"], "ground": self.ground}
        return Reachability(
            given["hamiltonian"], mesh, self.target.build(inputs), given["boundary"], tube=self.tube, **shapes
        )
