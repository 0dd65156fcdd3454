"""The two sides of an axis as one."""


class Periodic:
    """Joins the two sides of a grid's axis. Its last node is its first."""

    periodic = True
    relation = None

    def __repr__(self) -> str:
        return "Periodic()"
