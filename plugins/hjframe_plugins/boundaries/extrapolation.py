"""An open boundary."""


class Extrapolation:
    """Imposes nothing. φ continues as a cubic where characteristics leave, and linearly where they enter."""

    relation = None

    def __repr__(self) -> str:
        return "Extrapolation()"
