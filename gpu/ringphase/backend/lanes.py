"""`LANES` single-precision numbers as one value in compiled code, real or complex.

Numba leaves vectors to LLVM's loop vectoriser, which gives up on an FFT's short strided loops. These types are
LLVM's own vectors, which it splits to suit any processor. Memory is reached by address, without bounds checks:
whoever calls a kernel answers for the sizes of its arrays.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, models, register_model

# One register's worth, or an FFT's butterflies spill. Numba keeps its compiled code apart by these same features.
LANES = 16 if "+avx512f" in (get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES) else 8
REAL_BYTES = 4 * LANES
BYTES = 2 * REAL_BYTES  # a complex value in memory: its real parts, and then its imaginary ones

_LANE_BITS = [LANES >> shift for shift in range(1, LANES.bit_length())]  # of a lane's number, highest first
_I32 = ir.IntType(32)
_VECTOR, _WIDE = (ir.VectorType(ir.FloatType(), count) for count in (LANES, 2 * LANES))
_PAIR = ir.ArrayType(_VECTOR, 2)
_FUSE, _ESTIMATE = ("contract",), ("fast",)  # the second allows a hardware estimate and one Newton step


class Lanes(types.Type):  # type: ignore[misc]
    pass


REALS, COMPLEXES = Lanes("reals"), Lanes("complexes")


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _VECTOR if kind == REALS else _PAIR)


def _shuffle(builder: Any, a: Any, b: Any, order: Any) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, len(order)), list(order)))


def _spread(builder: Any, number: Any, count: int = LANES) -> Any:
    one = builder.insert_element(ir.Constant(ir.VectorType(number.type, count), ir.Undefined), number, _I32(0))
    return _shuffle(builder, one, one, [0] * count)


def _pair(builder: Any, real: Any, imag: Any) -> Any:
    return builder.insert_value(builder.insert_value(ir.Constant(_PAIR, ir.Undefined), real, 0), imag, 1)


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """One vector for anything real, and two for anything complex."""
    if kind == REALS:
        return [value]
    if kind == COMPLEXES:
        return [builder.extract_value(value, at) for at in range(2)]
    if isinstance(kind, types.Complex):
        single = context.cast(builder, value, kind, types.complex64)
        return [_spread(builder, builder.extract_value(single, at)) for at in range(2)]
    return [_spread(builder, context.cast(builder, value, kind, types.float32))]


def _call(builder: Any, name: str, returns: Any, arguments: list[Any], **options: Any) -> Any:
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments, **options)


def _product(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    terms = [builder.fmul(x, y, flags=_FUSE) for x in a for y in b]
    if len(terms) < 4:
        return terms
    return [builder.fsub(terms[0], terms[3], flags=_FUSE), builder.fadd(terms[1], terms[2], flags=_FUSE)]


def _define(function: Any, emit: Callable[[Any, list[Any], list[Any]], list[Any]]) -> None:
    """An operator between lanes, or between lanes and a number. A sum needs both real, or both complex."""

    @infer_global(function)
    class _Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: tuple[Any, ...], _: Any) -> Any:
            if len(kinds) != 2 or not any(isinstance(kind, Lanes) for kind in kinds):
                return None
            return (COMPLEXES if any(k == COMPLEXES or isinstance(k, types.Complex) for k in kinds) else REALS)(*kinds)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = emit(builder, *(_parts(context, builder, *each) for each in zip(signature.args, values, strict=True)))
        return found[0] if len(found) == 1 else _pair(builder, *found)

    for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *kinds)(lower)


_define(operator.add, lambda builder, a, b: [builder.fadd(x, y, flags=_FUSE) for x, y in zip(a, b, strict=True)])
_define(operator.sub, lambda builder, a, b: [builder.fsub(x, y, flags=_FUSE) for x, y in zip(a, b, strict=True)])
_define(operator.mul, _product)
_define(operator.truediv, lambda builder, a, b: [builder.fdiv(x, *b, flags=_ESTIMATE) for x in a])


def _primitive(returns: Any, *takes: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turns a function that emits LLVM, from a builder and up to four values, into one for compiled code."""

    def wrap(emit: Callable[..., Any]) -> Any:
        def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
            found = emit(builder, *values)
            return context.get_dummy_value() if found is None else found

        typed = returns(*takes), lower
        by_count: list[Any] = [
            lambda _: typed,
            lambda _, a: typed,
            lambda _, a, b: typed,
            lambda _, a, b, c: typed,
            lambda _, a, b, c, d: typed,
        ]
        return intrinsic(by_count[len(takes)])

    return wrap


def _at(builder: Any, address: Any, offset: int = 0, kind: Any = _VECTOR) -> Any:
    return builder.inttoptr(builder.add(address, address.type(offset)), kind.as_pointer())


def _first(builder: Any, count: Any, width: int) -> Any:
    """A mask for the first `count` of `width` lanes."""
    order = ir.Constant(ir.VectorType(_I32, width), [lane * LANES // width for lane in range(width)])
    return builder.icmp_signed("<", order, _spread(builder, builder.trunc(count, _I32), width))


def _if_whole(builder: Any, count: Any) -> Any:
    """A branch costs less than a mask: many times less, for a store on AMD's processors."""
    return builder.if_else(builder.icmp_signed(">=", count, count.type(LANES)), likely=True)


def _masked_load(builder: Any, address: Any, count: Any, kind: Any) -> Any:
    source, found = _at(builder, address, 0, kind), cgutils.alloca_once(builder, kind)
    with _if_whole(builder, count) as (whole, partial):
        with whole:
            builder.store(builder.load(source, align=4), found)
        with partial:
            arguments = [source, _I32(4), _first(builder, count, kind.count), ir.Constant(kind, None)]
            builder.store(_call(builder, f"llvm.masked.load.v{kind.count}f32.p0", kind, arguments), found)
    return builder.load(found)


def _zip(builder: Any, a: Any, b: Any, start: int, count: int) -> Any:
    return _shuffle(builder, a, b, [start + lane // 2 + LANES * (lane % 2) for lane in range(count)])


ADDRESS = COUNT = types.intp


@_primitive(COMPLEXES)
def zero(builder: Any) -> Any:
    return ir.Constant(_PAIR, None)


@_primitive(REALS, ADDRESS)
def load_reals(builder: Any, address: Any) -> Any:
    return builder.load(_at(builder, address), align=4)


@_primitive(COMPLEXES, ADDRESS)
def load(builder: Any, address: Any) -> Any:
    return _pair(builder, *(builder.load(_at(builder, address, offset), align=4) for offset in (0, REAL_BYTES)))


@_primitive(types.none, ADDRESS, COMPLEXES)
def store(builder: Any, address: Any, z: Any) -> None:
    for at in range(2):
        builder.store(builder.extract_value(z, at), _at(builder, address, at * REAL_BYTES), align=4)


@_primitive(REALS, ADDRESS, COUNT)
def read_reals(builder: Any, address: Any, count: Any) -> Any:
    """Up to `LANES` of NumPy's float32, and then zeros."""
    return _masked_load(builder, address, count, _VECTOR)


@_primitive(COMPLEXES, ADDRESS, COUNT)
def read(builder: Any, address: Any, count: Any) -> Any:
    """Up to `LANES` of NumPy's complex64, and then zeros."""
    mixed = _masked_load(builder, address, count, _WIDE)
    return _pair(builder, *(_shuffle(builder, mixed, mixed, range(at, 2 * LANES, 2)) for at in range(2)))


@_primitive(types.none, ADDRESS, COUNT, COMPLEXES)
def write(builder: Any, address: Any, count: Any, z: Any) -> None:
    mixed = _zip(builder, builder.extract_value(z, 0), builder.extract_value(z, 1), 0, 2 * LANES)
    target = _at(builder, address, 0, _WIDE)
    with _if_whole(builder, count) as (whole, partial):
        with whole:
            builder.store(mixed, target, align=4)
        with partial:
            arguments = [mixed, target, _I32(4), _first(builder, count, 2 * LANES)]
            _call(builder, f"llvm.masked.store.v{2 * LANES}f32.p0", ir.VoidType(), arguments)


@_primitive(types.none, ADDRESS, ADDRESS)
def transpose(builder: Any, source: Any, target: Any) -> None:
    """`LANES` complex values in a row, as a square."""
    for part in (0, REAL_BYTES):
        rows = [builder.load(_at(builder, source, row * BYTES + part), align=4) for row in range(LANES)]
        for bit in _LANE_BITS:  # swap this bit of the row with that of the lane
            low = [lane + (LANES - bit) * bool(lane & bit) for lane in range(LANES)]
            orders = low, [lane + bit for lane in low]
            rows = [_shuffle(builder, rows[r & ~bit], rows[r | bit], orders[bool(r & bit)]) for r in range(LANES)]
        for row, vector in enumerate(rows):
            builder.store(vector, _at(builder, target, row * BYTES + part), align=4)


@_primitive(COMPLEXES, COMPLEXES)
def conj(builder: Any, z: Any) -> Any:
    return builder.insert_value(z, builder.fneg(builder.extract_value(z, 1)), 1)


@_primitive(COMPLEXES, COMPLEXES)
def times_j(builder: Any, z: Any) -> Any:
    return _pair(builder, builder.fneg(builder.extract_value(z, 1)), builder.extract_value(z, 0))


@_primitive(REALS, COMPLEXES)
def power(builder: Any, z: Any) -> Any:
    squares = [builder.fmul(*[builder.extract_value(z, at)] * 2, flags=_FUSE) for at in range(2)]
    return builder.fadd(*squares, flags=_FUSE)


@_primitive(REALS, REALS)
def sqrt(builder: Any, x: Any) -> Any:
    return _call(builder, f"llvm.sqrt.v{LANES}f32", _VECTOR, [x], fastmath=_ESTIMATE)


def _octaves(builder: Any, x: Any) -> tuple[Any, Any]:
    """x = m·2^e with m between √½ and √2 → the bits of x, and e."""
    bits = builder.bitcast(x, ir.VectorType(_I32, LANES))
    return bits, builder.ashr(builder.sub(bits, _spread(builder, _I32(0x3F3504F3))), _spread(builder, _I32(23)))


@_primitive(REALS, REALS)
def exponent(builder: Any, x: Any) -> Any:
    return builder.sitofp(_octaves(builder, x)[1], _VECTOR)


@_primitive(REALS, REALS)
def mantissa(builder: Any, x: Any) -> Any:
    bits, octaves = _octaves(builder, x)
    return builder.bitcast(builder.sub(bits, builder.shl(octaves, _spread(builder, _I32(23)))), _VECTOR)


@_primitive(REALS, REALS, COUNT)
def first(builder: Any, x: Any, count: Any) -> Any:
    """With zeros from lane `count` on."""
    return builder.select(_first(builder, count, LANES), x, ir.Constant(_VECTOR, None))


@_primitive(COMPLEXES, REALS, REALS, COMPLEXES, COMPLEXES)
def where_greater(builder: Any, a: Any, b: Any, z: Any, otherwise: Any) -> Any:
    """`z` in the lanes where a > b."""
    greater = builder.fcmp_ordered(">", a, b)
    parts = [[builder.extract_value(each, at) for each in (z, otherwise)] for at in range(2)]
    return _pair(builder, *(builder.select(greater, *both) for both in parts))


@_primitive(types.float64, REALS)
def total(builder: Any, x: Any) -> Any:
    for half in _LANE_BITS:
        x = builder.fadd(x, _shuffle(builder, x, x, [(lane + half) % LANES for lane in range(LANES)]))
    return builder.fpext(builder.extract_element(x, _I32(0)), ir.DoubleType())
