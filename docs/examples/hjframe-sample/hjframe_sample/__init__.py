"""One hjframe plugin of each numerical kind, a step hook and a reader, in plain NumPy."""

from collections.abc import Callable

from hjframe import hookimpl
from hjframe_sample.central_upwind import CentralUpwind
from hjframe_sample.circles import read_circles
from hjframe_sample.cubic import Cubic
from hjframe_sample.robin import Robin
from hjframe_sample.spot_fires import SpotFires
from hjframe_sample.ssprk43 import SSPRK43
from hjframe_sample.wind import WindFront

__all__ = ["SSPRK43", "CentralUpwind", "Cubic", "Robin", "SpotFires", "WindFront", "read_circles"]


@hookimpl
def hjframe_hamiltonians() -> dict[str, type]:
    return {"wind-front": WindFront}


@hookimpl
def hjframe_fluxes() -> dict[str, type]:
    return {"central-upwind": CentralUpwind}


@hookimpl
def hjframe_quadratures() -> dict[str, type]:
    return {"cubic": Cubic}


@hookimpl
def hjframe_boundaries() -> dict[str, type]:
    return {"robin": Robin}


@hookimpl
def hjframe_integrators() -> dict[str, type]:
    return {"ssprk43": SSPRK43}


@hookimpl
def hjframe_step_hooks() -> dict[str, type]:
    return {"spot-fires": SpotFires}


@hookimpl
def hjframe_readers() -> dict[str, Callable]:
    return {".circles": read_circles}
