"""A state constraint."""


class Wall:
    """No characteristic enters: fronts stop at it and slide along it, and paths stay inside.

    H must be convex or concave. Where every characteristic points in, as in a wind that outruns the front, a front
    does not come in with them. For an H that is no growing front's, it acts there as Neumann(0).
    """

    state_constraint = True
    relation = None

    def __repr__(self) -> str:
        return "Wall()"
