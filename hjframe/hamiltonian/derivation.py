"""The terms and the kernels of a formula, worked out in SymPy."""

from collections.abc import Callable
from itertools import chain

import sympy

from hjframe.expressions import as_tree
from hjframe.hamiltonian.calculus import derivative
from hjframe.hamiltonian.discount import on_tangent_plane
from hjframe.hamiltonian.formula import Symbolic
from hjframe.hamiltonian.printer import Access, Printer
from hjframe.hamiltonian.recipe import Recipe, Terms
from hjframe.hamiltonian.single import SinglePrinter
from hjframe.hamiltonian.source import AT_NODES, AT_POINTS, is_upwinded, update_source, values_source
from hjframe.hamiltonian.tables import TABLES_FROM
from hjframe.hamiltonian.tracing import Operation


def terms(form: Symbolic) -> Terms:
    changing = *form.p, *form.hessian, form.phi, form.t, *_moving(form)
    return Terms(
        whole=as_tree(form.value),
        first_order=as_tree(form.first_order),
        upwinded=[is_upwinded(form, axis) for axis in range(form.ndim)],
        second_derivatives=[symbol.name for symbol in form.hessian if form.value.has(symbol)],
        has_time=form.value.has(form.t),
        has_value=form.value.has(form.phi),
        has_fixed_diffusion=not any(derivative(form.value, each).has(*changing) for each in form.hessian),
        is_quasilinear=not any(derivative(form.value, each).has(*form.hessian) for each in form.hessian),
    )


def update(form: Symbolic, flux: list[Operation] | None) -> Recipe:
    """A Runge-Kutta stage, with the numerical `flux` in it if that has been traced."""
    return _recipe(form, AT_NODES, lambda printer: update_source(printer, form, flux))


def on_gpu(form: Symbolic, flux: list[Operation], dtype: str) -> Recipe:
    """The stage, and after a form feed H alone. Each is handed a node's number, and then its index along each axis."""

    def write(printer: Printer) -> str:
        stage = update_source(printer, form, flux)
        values = values_source(printer.begin(AT_POINTS._replace(along="chosen[1 + {}]")), form, [form.first_order])
        return f"{stage}\f{values}"

    return _recipe(
        form, AT_NODES._replace(along="vectors[1 + {}]"), write, SinglePrinter if dtype == "float32" else Printer
    )


def value_and_gradient(form: Symbolic) -> Recipe:
    """H, then ∂H/∂p."""
    h = form.first_order
    return _recipe(
        form, AT_POINTS, lambda printer: values_source(printer, form, [h, *(derivative(h, p) for p in form.p)])
    )


def by_value(form: Symbolic) -> Recipe:
    """∂H/∂φ"""
    rate = derivative(form.first_order, form.phi)
    return _recipe(form, AT_POINTS, lambda printer: values_source(printer, form, [rate]))


def second_order(form: Symbolic) -> Recipe:
    """The part of H that has second derivatives, and then its derivative by each of them."""
    parts = [form.value - form.first_order, *(derivative(form.value, each) for each in form.hessian)]
    return _recipe(form, AT_POINTS, lambda printer: values_source(printer, form, parts, second_order=True))


def derivatives(form: Symbolic) -> Recipe:
    """The gradient of H in (p, x, t), then the rows of its Hessian."""
    h = form.first_order
    variables = [*form.p, *form.x, form.t] + [form.phi] * h.has(form.phi)
    gradient, indices = [derivative(h, each) for each in variables], range(len(variables))
    hessian = [[derivative(gradient[min(i, j)], variables[max(i, j)]) for j in indices] for i in indices]
    if h.has(form.phi):
        gradient, hessian = on_tangent_plane(gradient, hessian, form.p, h)
    return _recipe(form, AT_POINTS, lambda printer: values_source(printer, form, [*chain(gradient, *hessian)]))


def _moving(form: Symbolic) -> list[sympy.Symbol]:
    return [symbol for symbol, data in form.fields.items() if callable(data) and not data.steady]


def _recipe(form: Symbolic, access: Access, write: Callable[[Printer], str], kind: type[Printer] = Printer) -> Recipe:
    moving = _moving(form)
    fixed = [*form.x, *(symbol for symbol in form.fields if symbol not in moving)]
    printer = kind(fixed, moving, access, form.x if form.ndim >= TABLES_FROM else ())
    source = write(printer)
    return Recipe(source, *(list(map(as_tree, each)) for each in (printer.fields, printer.numbers, printer.tables)))


def has_corner(form: Symbolic) -> bool:
    """Whether a slope is under a root or an absolute value that vanishes with it, as in the H of a front or a game."""
    import sympy

    rough = [each for each in form.first_order.atoms(sympy.Pow) if not each.exp.is_integer]
    at_zero = dict.fromkeys(form.p, sympy.S.Zero)
    parts = (each.args[0] for each in (*rough, *form.first_order.atoms(sympy.Abs)))
    return any(part.has(*form.p) and part.xreplace(at_zero) == 0 for part in parts)
