"""A quadrature."""

import numpy as np

from hjframe.plugin import interpolatory_weights


class Cubic:
    """Integrates the cubic through the four nodes nearest to each cell. For smooth solutions."""

    order = 3

    def weights(self, nodes: np.ndarray, nu: np.ndarray) -> np.ndarray:
        weights = np.zeros_like(nodes)
        weights[:, 1:5] = interpolatory_weights(nodes[:, 1:5], nu)
        return weights
