"""The choices in `solve`, checked."""

import copy
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from hjframe import registry
from hjframe.protocols import Integrator, NumericalFlux, Quadrature, StepHook
from hjframe_geometry import HJError
from hjframe_geometry.errors import choices

DEFAULT_FLUX = "lax-friedrichs"
SCHEMES = ("auto", "paper", "monotone")
_DTYPES = ("float64", "float32")
# The options that are about the kernel scheme alone.
_OF_THE_KERNEL = ("order", "beta", "quadrature", "integrator", "safeguard", "flux")
# The stencils at the front must fit in.
_THINNEST_BAND = 3


@dataclass(frozen=True)
class Settings:
    cfl: float | None = None
    dt: float | None = None
    order: int = 3
    beta: float | None = None
    quadrature: Any = "weno"
    integrator: Any = None
    tolerance: float | None = None
    arrival: bool = False
    steady: float | None = None
    reinitialise: int | None = None
    safeguard: bool = True
    flux: Any = DEFAULT_FLUX
    scheme: str = "auto"
    band: int | None = None
    hooks: Any = None
    device: str = "cpu"
    dtype: Any = "float64"

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Settings":
        """Those among some options of `solve`."""
        given = {field.name: options[field.name] for field in fields(cls) if field.name in options}
        return cls(**given | {"cfl": None} if given.get("cfl") == 1 else given)

    def __post_init__(self) -> None:
        for name in ("cfl", "dt", "beta", "tolerance", "steady"):
            value = getattr(self, name)
            is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            if value is not None and not (is_number and 0 < value < math.inf):
                raise HJError(f"{name} must be a positive, finite number, not {value!r}.")
        if len(rivals := [name for name in ("cfl", "dt", "tolerance") if getattr(self, name) is not None]) > 1:
            raise HJError(f"{' and '.join(rivals)} each set the time step. Give one of them.")
        if isinstance(self.order, bool) or not isinstance(self.order, numbers.Integral) or not 1 <= self.order <= 3:
            raise HJError(f"order must be 1, 2 or 3, not {self.order!r}.")
        for name in ("arrival", "safeguard"):
            if not isinstance(getattr(self, name), bool):
                raise HJError(f"{name} must be True or False, not {getattr(self, name)!r}.")
        self._check_device()
        self._check_scheme()
        self._check_fronts()
        self._check_band()
        self.make_flux()
        self.make_quadrature()
        self.make_integrator()
        self.make_hooks()

    def _check_device(self) -> None:
        if isinstance(self.dtype, np.dtype | type):
            object.__setattr__(self, "dtype", np.dtype(self.dtype).name)
        for name, known in {"device": ("cpu", "gpu"), "dtype": _DTYPES}.items():
            if not isinstance(given := getattr(self, name), str) or given not in known:
                raise HJError(f"There is no {name} {given!r}. {choices(str(given), known)}")
        if self.device == "cpu" and self.dtype != "float64":
            raise HJError(f"dtype={self.dtype!r} needs device='gpu'. The CPU always computes in float64.")

    def _check_scheme(self) -> None:
        if not isinstance(self.scheme, str) or self.scheme not in SCHEMES:
            raise HJError(f"There is no scheme {self.scheme!r}. {choices(str(self.scheme), SCHEMES)}")
        given = [name for name in _OF_THE_KERNEL if getattr(self, name) != getattr(Settings, name)]
        if self.scheme == "monotone" and given:
            raise HJError(
                "scheme='monotone' is always forward Euler with first differences and Godunov's flux, so it has no "
                f"use for {' or '.join(given)}. Leave that out."
            )

    @property
    def is_safeguarded(self) -> bool:
        return self.safeguard and self.scheme == "auto"

    @property
    def has_fixed_beta(self) -> bool:
        """Whether the paper's kernel sums take every derivative, on a grid."""
        return self.beta is not None or self.scheme == "paper"

    def _check_fronts(self) -> None:
        if (every := self.reinitialise) is None:
            return
        if isinstance(every, bool) or not isinstance(every, numbers.Integral) or every < 1:
            raise HJError(f"reinitialise must be a number of steps, 1 or more, not {every!r}.")
        if self.steady is not None:
            raise HJError("reinitialise keeps changing φ, so steady would never be met. Give one of them.")

    def _check_band(self) -> None:
        if (cells := self.band) is None:
            return
        if isinstance(cells, bool) or not isinstance(cells, numbers.Integral) or cells < _THINNEST_BAND:
            raise HJError(f"band must be a number of cells, {_THINNEST_BAND} or more, not {cells!r}. Try 8.")
        if self.tolerance is not None:
            raise HJError(
                "tolerance would measure the error at the edges of a band, where it does not matter. Use cfl."
            )
        if self.has_fixed_beta:
            option = "scheme='paper'" if self.beta is None else "beta"
            raise HJError(
                f"{option} asks for the long kernel, which sweeps whole lines, and not a band. Give one of them."
            )

    def make_hooks(self) -> list[StepHook]:
        if not isinstance(self.hooks, list | tuple | None):
            raise HJError(f"hooks must be a list of step hooks or their names, not {self.hooks!r:.60}.")
        return [
            copy.copy(_plugin("step hook", each, StepHook, "a method after_step(run)")) for each in self.hooks or ()
        ]

    def make_flux(self) -> NumericalFlux:
        return _plugin("flux", self.flux, NumericalFlux, "a method __call__(h, left, right)")

    def make_quadrature(self) -> Quadrature:
        return _plugin("quadrature", self.quadrature, Quadrature, "an order and weights(nodes, nu)")

    def make_integrator(self) -> Integrator:
        given = f"ssprk{self.order}" if self.integrator is None else self.integrator
        integrator: Integrator = _plugin("integrator", given, Integrator, "an order, stages and beta_max")
        name = given if isinstance(given, str) else type(given).__name__
        for number, (states, rate) in enumerate(integrator.stages, start=1):
            if len(states) != number or not math.isclose(sum(states), 1) or not np.isfinite(rate):
                raise HJError(f"Stage {number} of the integrator {name} needs {number} weights that sum to 1.")
        if self.order not in integrator.beta_max:
            known = " or ".join(map(str, integrator.beta_max))
            raise HJError(
                f"The integrator {name} has no stable β with order={self.order}. Use order={known}, or leave the "
                "integrator to follow from the order."
            )
        return integrator


def _plugin(kind: str, given: Any, protocol: type, needs: str) -> Any:
    plugin = registry.create(kind, given) if isinstance(given, str) else given
    if isinstance(plugin, type) or not isinstance(plugin, protocol):
        names = ", ".join(registry.names(kind))
        raise HJError(f"{given!r} cannot be the {kind}. Give a name ({names}), or an object that has {needs}.")
    return plugin
