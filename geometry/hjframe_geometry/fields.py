"""Check that an array is a field on a mesh."""

from numpy.typing import ArrayLike

from hjframe_geometry.arrays import Floats, real_array
from hjframe_geometry.errors import HJError


def as_field(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """``values`` as floats, if they have the mesh's ``shape``."""
    field = real_array(values)
    if field is None or field.shape != shape:
        found = "are not real numbers" if field is None else f"have shape {field.shape}"
        raise HJError(f"The values {found}, but a field on this mesh has shape {shape}: one number a point.")
    return field
