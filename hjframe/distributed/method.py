"""A time step on one box."""

from hjframe.distributed.axis import SplitAxis
from hjframe.distributed.box import Box
from hjframe.method import Method
from hjframe.protocols import Quadrature
from hjframe.scheme.axis import Axis
from hjframe.scheme.tiles import Tiles


class SplitMethod(Method):
    """`problem` is stated on the box's own mesh."""

    share: Box

    def _axis(self, a: int, tiles: Tiles, quadrature: Quadrature, order: int) -> Axis:
        if a in self.share.split_axes:
            return SplitAxis(self.share, a, tiles, self.periodic[a], quadrature, order, self.filtered)
        return super()._axis(a, tiles, quadrature, order)
