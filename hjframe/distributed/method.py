"""A time step on one slab."""

from hjframe.distributed.axis import SplitAxis
from hjframe.distributed.slab import Slab
from hjframe.method import Method
from hjframe.problem import Problem
from hjframe.protocols import Quadrature
from hjframe.scheme.axis import Axis
from hjframe.scheme.tiles import Tiles
from hjframe.settings import Settings


class SplitMethod(Method):
    """`problem` is stated on the slab's own mesh."""

    share: Slab

    def __init__(self, problem: Problem, settings: Settings, end: float, slab: Slab) -> None:
        super().__init__(problem, settings, end, slab)
        # A NumPy Hamiltonian is judged by samples, and may stand still in one slab alone.
        self.flux.steady = all(slab.gather(self.flux.steady))

    def _axis(self, a: int, tiles: Tiles, quadrature: Quadrature, order: int) -> Axis:
        if a == 0:
            return SplitAxis(self.share, tiles, self.periodic[0], quadrature, order, self.flux.filtered)
        return super()._axis(a, tiles, quadrature, order)
