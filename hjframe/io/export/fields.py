"""The user's own fields, to be written beside φ."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from hjframe.fields import field_on
from hjframe.fields.data import is_array
from hjframe_geometry import HJError
from hjframe_geometry.points import Mesh, background, on_mesh

Extras: TypeAlias = Callable[[float], dict[str, np.ndarray]]
"""From a time to fields in the mesh's shape. A vector has a last axis of components."""
_OWN = "phi", "grad_phi", "arrival"


def extras(given: Mapping[str, Any] | None, mesh: Mesh, times: Sequence[float] = ()) -> Extras:
    """Each is data as a problem takes it, or an array of vectors. An array may have a frame for each of the `times`."""
    if not isinstance(given := {} if given is None else given, Mapping):
        raise HJError(f"fields must be a dict from names to fields, not a {type(given).__name__}.")
    for name in (name for name in given if not (isinstance(name, str) and name.isprintable() and name) or name in _OWN):
        raise HJError(f"A field cannot be called {name!r}. Give it a name on one line, other than {', '.join(_OWN)}.")
    samplers = {name: _sampler(field, mesh, list(times), f"the field {name!r}") for name, field in given.items()}
    return lambda t: {name: sample(t) for name, sample in samplers.items()}


def _sampler(given: Any, mesh: Mesh, times: list[float], what: str) -> Callable[[float], np.ndarray]:
    if not is_array(given):
        function: Any = field_on(mesh, given, what)
        return lambda t: function(*mesh.coordinates, t)
    try:
        array: np.ndarray = np.ma.filled(np.ma.asarray(given, float), np.nan)
    except (TypeError, ValueError):
        raise HJError(f"Give an array of numbers, an expression or a function for {what}.") from None
    shapes = mesh.shape, background(mesh).shape, (*mesh.shape, mesh.ndim), (*mesh.shape, 3)
    has_frames = array.shape not in shapes[:2] and array.shape[:1] == (len(times),) and array.shape[1:] in shapes
    frames = [
        each if each.shape in shapes[2:] else on_mesh(each, mesh, what) for each in (array if has_frames else [array])
    ]
    return lambda t: frames[times.index(t) if has_frames else 0]
