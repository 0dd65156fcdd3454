"""Formulas given as text: parsed against a whitelist into SymPy, and evaluated with NumPy."""

from hjframe.expressions.data import DataFunction, as_function
from hjframe.expressions.evaluation import to_numpy
from hjframe.expressions.parser import parse
from hjframe.expressions.symbols import TIME, coordinate_names, momentum_names, normal_names

__all__ = [
    "TIME",
    "DataFunction",
    "as_function",
    "coordinate_names",
    "momentum_names",
    "normal_names",
    "parse",
    "to_numpy",
]
