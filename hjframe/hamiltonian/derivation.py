"""The traits and the kernels of a formula, worked out in SymPy."""

import itertools
from collections.abc import Callable

import sympy

from hjframe.expressions import as_tree
from hjframe.expressions.algebra import variable
from hjframe.hamiltonian.calculus import derivative
from hjframe.hamiltonian.form import Recipe, Traits
from hjframe.hamiltonian.formula import Symbolic
from hjframe.hamiltonian.printer import Printer
from hjframe.hamiltonian.source import AT_NODES, AT_POINTS, is_upwinded, samples_source, update_source, values_source


def traits(form: Symbolic) -> Traits:
    return Traits(
        upwinded=[is_upwinded(form, axis) for axis in range(form.ndim)],
        has_speeds=form.speeds is not None,
        second_derivatives=[symbol.name for symbol in form.hessian if form.value.has(symbol)],
        has_time=form.value.has(form.t),
    )


def update(form: Symbolic) -> Recipe:
    """A Runge-Kutta stage, with the flux in it."""
    return _recipe(form, AT_NODES, lambda printer: update_source(printer, form))


def value_and_gradient(form: Symbolic) -> Recipe:
    """H, then ∂H/∂p."""
    h = form.first_order
    return _recipe(
        form, AT_POINTS, lambda printer: values_source(printer, form, [h, *(derivative(h, p) for p in form.p)])
    )


def derivatives(form: Symbolic) -> Recipe:
    """The gradient of H in (p, x, t), then the rows of its Hessian."""
    variables = [*form.p, *form.x, form.t]
    gradient = [derivative(form.first_order, each) for each in variables]
    pairs = itertools.product(range(len(variables)), repeat=2)
    hessian = [derivative(gradient[min(ij)], variables[max(ij)]) for ij in pairs]
    return _recipe(form, AT_POINTS, lambda printer: values_source(printer, form, gradient + hessian))


def samples(expression: sympy.Expr, names: list[str]) -> Recipe:
    """Data that depends on time, and on the variables of place that have these `names`."""
    printer = Printer(map(variable, names), [], AT_NODES)
    return _written(samples_source(printer, expression), printer)


def _written(source: str, printer: Printer) -> Recipe:
    return Recipe(source, list(map(as_tree, printer.fields)), list(map(as_tree, printer.numbers)))


def _recipe(form: Symbolic, field_text: str, write: Callable[[Printer], str]) -> Recipe:
    moving = [symbol for symbol, data in form.fields.items() if callable(data) and not data.steady]
    printer = Printer([*form.x, *(symbol for symbol in form.fields if symbol not in moving)], moving, field_text)
    return _written(write(printer), printer)
