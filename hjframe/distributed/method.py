"""A time step on one slab."""

from hjframe.distributed.axis import SplitAxis
from hjframe.distributed.slab import Slab
from hjframe.method import Method
from hjframe.protocols import Quadrature
from hjframe.scheme.axis import Axis
from hjframe.scheme.tiles import Tiles


class SplitMethod(Method):
    """`problem` is stated on the slab's own mesh."""

    share: Slab

    def _axis(self, a: int, tiles: Tiles, quadrature: Quadrature, order: int) -> Axis:
        if a == 0:
            return SplitAxis(self.share, tiles, self.periodic[0], quadrature, order, self.filtered)
        return super()._axis(a, tiles, quadrature, order)
