"""The fifth-order linear quadrature, equations (2.37) and (2.38) of the paper."""

import numpy as np

from hjframe.plugin import interpolatory_weights


class Linear:
    """Integrates the quintic through the six nodes about each cell. For smooth solutions."""

    order = 5

    def weights(self, nodes: np.ndarray, nu: np.ndarray) -> np.ndarray:
        return interpolatory_weights(nodes, nu)
