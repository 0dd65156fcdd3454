"""The fifth-order linear quadrature."""

import numpy as np

from hjframe.plugin import interpolatory_weights


class Linear:
    """Integrates the quintic through the six nodes about each cell. For smooth solutions."""

    order = 5

    def weights(self, nodes: np.ndarray, nu: np.ndarray) -> np.ndarray:
        return interpolatory_weights(nodes, nu)
