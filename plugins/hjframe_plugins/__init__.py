"""The built-in plugins. The core finds them by their entry point, as it does anyone's."""

from collections.abc import Callable
from typing import Any

from hjframe import hookimpl
from hjframe_plugins.boundaries.contact_angle import ContactAngle
from hjframe_plugins.boundaries.dirichlet import Dirichlet
from hjframe_plugins.boundaries.extrapolation import Extrapolation
from hjframe_plugins.boundaries.neumann import Neumann
from hjframe_plugins.boundaries.oblique import Oblique
from hjframe_plugins.boundaries.periodic import Periodic
from hjframe_plugins.boundaries.wall import Wall
from hjframe_plugins.butcher import Butcher
from hjframe_plugins.fluxes.godunov import Godunov
from hjframe_plugins.fluxes.lax_friedrichs import LaxFriedrichs
from hjframe_plugins.hamiltonians import paper
from hjframe_plugins.hamiltonians.control_affine import ControlAffine
from hjframe_plugins.hamiltonians.control_system import ControlSystem
from hjframe_plugins.hamiltonians.expression import Expression
from hjframe_plugins.hamiltonians.fronts import Advection, Eikonal, Ellipse, Navigation
from hjframe_plugins.integrators import SSPRK1, SSPRK2, SSPRK3, SSPRK104
from hjframe_plugins.quadratures.linear import Linear
from hjframe_plugins.quadratures.weno import Weno

__all__ = [
    "Advection",
    "Butcher",
    "ContactAngle",
    "ControlAffine",
    "ControlSystem",
    "Dirichlet",
    "Eikonal",
    "Ellipse",
    "Expression",
    "Navigation",
    "Neumann",
    "Oblique",
    "Wall",
]

_Factories = dict[str, Callable[..., Any]]


@hookimpl
def hjframe_hamiltonians() -> _Factories:
    return {
        "expression": Expression,
        "advection": Advection,
        "eikonal": Eikonal,
        "ellipse": Ellipse,
        "navigation": Navigation,
        "control-affine": ControlAffine,
        "control-system": ControlSystem,
        "burgers": paper.Burgers,
        "cosine": paper.Cosine,
        "quartic": paper.quartic,
        "sine": paper.sine,
        "optimal-control": paper.optimal_control,
        "surface": paper.surface,
    }


@hookimpl
def hjframe_fluxes() -> _Factories:
    return {"lax-friedrichs": LaxFriedrichs, "godunov": Godunov}


@hookimpl
def hjframe_quadratures() -> _Factories:
    return {"linear": Linear, "weno": Weno}


@hookimpl
def hjframe_boundaries() -> _Factories:
    return {
        "periodic": Periodic,
        "extrapolation": Extrapolation,
        "dirichlet": Dirichlet,
        "contact-angle": ContactAngle,
        "neumann": Neumann,
        "oblique": Oblique,
        "state-constraint": Wall,
        "wall": Wall,
    }


@hookimpl
def hjframe_integrators() -> _Factories:
    return {"ssprk1": SSPRK1, "ssprk2": SSPRK2, "ssprk3": SSPRK3, "ssprk104": SSPRK104, "butcher": Butcher}
