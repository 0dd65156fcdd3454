"""Any formula."""

from __future__ import annotations

from hjframe import HJError
from hjframe.fields import FieldLike
from hjframe.plugin import Formula


class Expression(Formula):
    """H as text, with parameters that are numbers, expressions, functions or arrays on the mesh."""

    def __init__(self, expression: str, **parameters: FieldLike) -> None:
        if not isinstance(expression, str):
            raise HJError(f"The expression for a Hamiltonian must be text such as 'px**2/2', not {expression!r}.")
        super().__init__(expression, **parameters)
