"""The Hamiltonians of Christlieb, Guo and Jiang's examples."""

from hjframe.plugin import Formula


def _total(ndim: int) -> str:
    return " + ".join(f"p{axis}" for axis in range(ndim))


class Burgers(Formula):
    """H = (Σ p_i + shift)²/2, of Examples 4.2 and 4.5."""

    def __init__(self, shift: float = 1.0) -> None:
        super().__init__(shift=shift)

    def text(self, ndim: int) -> str:
        return f"({_total(ndim)} + shift)**2/2"


class Cosine(Formula):
    """H = -cos(Σ p_i + shift), which is not convex, of Examples 4.3 and 4.6."""

    def __init__(self, shift: float = 1.0) -> None:
        super().__init__(shift=shift)

    def text(self, ndim: int) -> str:
        return f"-cos({_total(ndim)} + shift)"


def quartic() -> Formula:
    """H = (p² - 1)(p² - 4)/4, of the Riemann problem in Example 4.4."""
    return Formula("(px**2 - 1)*(px**2 - 4)/4")


def sine() -> Formula:
    """H = sin(p_x + p_y), of the Riemann problem in Example 4.7."""
    return Formula("sin(px + py)")


def optimal_control() -> Formula:
    """The cost of Example 4.8, whose optimal control is sign(φ_y)."""
    return Formula("sin(y)*px + (sin(x) + sign(py))*py - sin(y)**2/2 - (1 - cos(x))")


def surface(epsilon: float = 0.0) -> Formula:
    """H = -(1 - εK) √(1 + |p|²), a graph that moves by its curvature K, of Examples 4.9 and 4.10."""
    curvature = "(pxx*(1 + py**2) - 2*pxy*px*py + pyy*(1 + px**2))/(1 + px**2 + py**2)"
    return Formula(f"-sqrt(1 + px**2 + py**2) - epsilon*{curvature}", epsilon=epsilon)
