"""A Numba type for eight doubles that move together, so that a kernel reads like the code for one line.

A sweep is a recurrence, which no compiler vectorises along its line. Stating the vector across lines outright
keeps the recurrence in registers, and LLVM lowers it to whatever SIMD unit the machine has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model

from hjframe.kernels.internals import cgutils, type_first

WIDTH = 8
Lanes: TypeAlias = Any
"""In annotations: `WIDTH` doubles inside a kernel. Numbers mix with them as they do with arrays."""

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
BITS = ir.VectorType(ir.IntType(1), WIDTH)
FUSE = ("contract",)


class _VectorType(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name)


lanes_type, mask_type = _VectorType("Lanes"), _VectorType("Mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _VectorType) -> None:
        super().__init__(manager, numba_type, DOUBLES if numba_type == lanes_type else BITS)


def broadcast(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    """The LLVM vector that holds `scalar` in every lane."""
    empty = ir.VectorType(scalar.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(empty, scalar, cgutils.int32_t(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(cgutils.int32_t, WIDTH)(None))


def llvm_call(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _define(function: Any, arity: int, emit: Callable[..., ir.Value], result: Any = lanes_type) -> Any:
    """Teach Numba `function` on vectors. One that is new here takes plain numbers too."""
    is_new = function.__module__ == __name__

    def typer(*operands: Any) -> Any:
        vectors = [operand for operand in operands if isinstance(operand, _VectorType)]
        fits = len(operands) == arity and all(isinstance(each, _VectorType | types.Number) for each in operands)
        return result if fits and (vectors or is_new) else None

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, operands: list[ir.Value]) -> ir.Value:
        def vector(value: ir.Value, kind: Any) -> ir.Value:
            if isinstance(kind, _VectorType):
                return value
            return broadcast(builder, context.cast(builder, value, kind, types.float64))

        return emit(builder, *map(vector, operands, signature.args))

    type_first(function, typer)
    if is_new:
        lower_builtin(function, *[types.Any] * arity)(lower)
    elif arity == 1:
        lower_builtin(function, _VectorType)(lower)
    else:
        for pair in (_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType):
            lower_builtin(function, *pair)(lower)
    return function


def _kernel_only(name: str, doc: str) -> Callable[..., Any]:
    def function(*operands: Any) -> Any:
        raise TypeError(f"{name} works only inside a compiled kernel")

    function.__name__, function.__qualname__, function.__doc__ = name, name, doc
    return function


def _arithmetic(instruction: str) -> Callable[..., ir.Value]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=FUSE)


def _comparison(sign: str) -> Callable[..., ir.Value]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _choice(sign: str) -> Callable[..., ir.Value]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, b, a), b, a)


def _running(sign: str) -> Callable[..., ir.Value]:
    """Both halves of the new vector are taken into the lower half of the old one, which is then repeated."""

    def emit(builder: ir.IRBuilder, so_far: ir.Value, new: ir.Value) -> ir.Value:
        def lanes(vector: ir.Value, chosen: list[int]) -> ir.Value:
            return builder.shuffle_vector(vector, vector, ir.VectorType(cgutils.int32_t, len(chosen))(chosen))

        lower, upper, choose = [*range(WIDTH // 2)], [*range(WIDTH // 2, WIDTH)], _choice(sign)
        half = choose(builder, choose(builder, lanes(so_far, lower), lanes(new, lower)), lanes(new, upper))
        return lanes(half, 2 * lower)

    return emit


def _native(name: str) -> Callable[..., ir.Value]:
    return lambda builder, a: llvm_call(builder, f"llvm.{name}.v{WIDTH}f64", DOUBLES, a)


def _lane_by_lane(name: str) -> Callable[..., ir.Value]:
    def emit(builder: ir.IRBuilder, *operands: ir.Value) -> ir.Value:
        result = DOUBLES(ir.Undefined)
        for lane in map(cgutils.int32_t, range(WIDTH)):
            scalars = (builder.extract_element(operand, lane) for operand in operands)
            result = builder.insert_element(result, llvm_call(builder, name, ir.DoubleType(), *scalars), lane)
        return result

    return emit


def _any(builder: ir.IRBuilder, mask: ir.Value) -> ir.Value:
    return llvm_call(builder, f"llvm.vector.reduce.or.v{WIDTH}i1", ir.IntType(1), mask)


def _largest(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    return llvm_call(builder, f"llvm.vector.reduce.fmax.v{WIDTH}f64", ir.DoubleType(), a)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), 2, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), 2, _comparison(_sign), mask_type)
_define(operator.and_, 2, lambda builder, a, b: builder.and_(a, b), mask_type)
_define(operator.or_, 2, lambda builder, a, b: builder.or_(a, b), mask_type)
_define(operator.invert, 1, lambda builder, a: builder.not_(a), mask_type)
_define(operator.neg, 1, lambda builder, a: builder.fneg(a))
_define(abs, 1, _native("fabs"))
for _name in ("floor", "ceil"):
    _define(getattr(math, _name), 1, _native(_name))
for _name in ("sin", "cos", "tan", "sinh", "cosh", "tanh"):
    for _prefix in ("", "a"):
        _define(getattr(math, _prefix + _name), 1, _lane_by_lane(_prefix + _name))
for _name, _arity in {"exp": 1, "log": 1, "atan2": 2, "pow": 2}.items():
    _define(getattr(math, _name), _arity, _lane_by_lane(_name))

splat = _define(_kernel_only("splat", "A number in every lane."), 1, lambda builder, a: a)
sqrt = _define(_kernel_only("sqrt", "The square root of each lane."), 1, _native("sqrt"))
rounded = _define(
    _kernel_only("rounded", "The same, kept from fusing with the next operation. It then has a scalar's bits."),
    1,
    _native("arithmetic.fence"),
)
where = _define(
    _kernel_only("where", "As ``numpy.where(mask, a, b)``."), 3, lambda builder, mask, a, b: builder.select(mask, a, b)
)
minimum = _define(_kernel_only("minimum", "The lesser of a and b in each lane, or a if b is NaN."), 2, _choice("<"))
maximum = _define(_kernel_only("maximum", "The greater of a and b in each lane, or a if b is NaN."), 2, _choice(">"))
raised = _define(
    _kernel_only("raised", "A running `maximum` that is for `largest` alone, and so needs half the registers."),
    2,
    _running(">"),
)
lowered = _define(_kernel_only("lowered", "The same for a running `minimum`."), 2, _running("<"))
any_lane = _define(_kernel_only("any_lane", "Whether a mask is true in any lane."), 1, _any, types.boolean)
as_bits = _define(
    _kernel_only("as_bits", "A mask as a byte, whose lowest bit is the first lane."),
    1,
    lambda builder, mask: builder.bitcast(mask, ir.IntType(WIDTH)),
    types.uint8,
)
largest = _define(_kernel_only("largest", "The greatest of the lanes."), 1, _largest, types.float64)
