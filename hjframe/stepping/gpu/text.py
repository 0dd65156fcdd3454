"""The whole text of the kernels for one formula on one shape of grid."""

import math
from pathlib import Path
from typing import Any

from hjframe.boundary import cubic, fit, flow, open_sides, state
from hjframe.hamiltonian.recipe import Recipe
from hjframe.scheme.convolution import cubic_at
from hjframe.scheme.differences import RADIUS, differentiate
from hjframe.stepping.arrival import note_value
from hjframe.stepping.gpu.device import THREADS
from hjframe.stepping.gpu.translation import Translation

# The functions that `loops.cu` calls, and those that `lanes.cuh` has in place of the CPU's.
_PRINTED = (
    *(differentiate, cubic.free_series, cubic_at, state.blend, note_value, flow.increment, flow.hold_slope),
    *(open_sides.quality_of, open_sides.note_slope, open_sides.leaving_speed),
)
_PROVIDED = {fit.at_node: "at_node", cubic.to_orthonormal: "triangular_product<TERMS>"}
# In float32, the least scale of smoothness as a share of a stencil's largest difference. WENO's indicators then differ
# by under 1e9, and the fourth power of that is within a float's range.
_LEAST_SCALE = 0.01


def index_type(shape: tuple[int, ...]) -> str:
    """With room for a launch's last stride."""
    return "int32" if math.prod(shape) < 2**30 else "int64"


def kernel_text(dtype: str, recipe: Recipe, differences: Any, constants: dict[str, Any]) -> str:
    """`constants` are whole numbers, or else tuples of them. They include the `count` of nodes along each axis."""
    translation, shape = Translation(dtype, _PROVIDED), constants["count"]
    translation.add(differences, "differences")
    for function in _PRINTED:
        translation.add(function, function.__name__)
    for name, source in zip(("update", "evaluate"), recipe.source.split("\f"), strict=True):
        translation.add_generated(source, name)
    constants = constants | {"D": len(shape), "NODES": math.prod(shape), "MEASURES": 5 * len(shape) + 4}
    constants |= {"stride": tuple(math.prod(shape[a + 1 :]) for a in range(len(shape)))}
    head = [
        f"typedef {'float' if dtype == 'float32' else 'double'} real;",
        f"typedef {'int' if index_type(shape) == 'int32' else 'long long'} Index;",
        f"#define LEAST_SCALE real({_LEAST_SCALE})",
        *map(_constant, (constants | {"RADIUS": RADIUS, "TERMS": fit.TERMS, "THREADS": THREADS}).items()),
    ]
    lanes, loops = (Path(__file__).with_name(name).read_text("utf-8") for name in ("lanes.cuh", "loops.cu"))
    return "\n".join([*head, lanes, *translation.definitions, loops])


def _constant(item: tuple[str, Any]) -> str:
    name, value = item
    if not isinstance(value, tuple):
        return f"constexpr Index {name} = {value};"
    cases = "".join(f"k == {k} ? {int(each)} : " for k, each in enumerate(value))
    return f"__device__ constexpr Index {name}(int k) {{ return {cases}0; }}"
