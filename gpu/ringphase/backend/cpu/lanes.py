"""The values of a kernel: integers, and `LANES` single-precision numbers at once, real or complex.

An operation on them computes nothing. It adds its instruction to the function that is being written.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

from llvmlite import ir

from ringphase.backend.cpu.processor import LANES

REAL_BYTES = 4 * LANES
BYTES = 2 * REAL_BYTES  # of `Complexes` in memory: the real parts, and then the imaginary ones
ITEM = 8  # bytes of NumPy's complex64 or int64

FLOAT, I32, I64 = ir.FloatType(), ir.IntType(32), ir.IntType(64)
VECTOR, WIDE = (ir.VectorType(FLOAT, count) for count in (LANES, 2 * LANES))
_FUSE, _ESTIMATE = ("contract",), ("fast",)  # the second allows a hardware estimate and one Newton step
_LANE_BITS = [LANES >> shift for shift in range(1, LANES.bit_length())]  # of a lane's number, highest first

writing: ContextVar[Any] = ContextVar("writing")  # LLVM's builder for the function that is being written


def _call(name: str, returns: Any, *arguments: Any, **options: Any) -> Any:
    module, kind = writing.get().module, ir.FunctionType(returns, [each.type for each in arguments])
    return writing.get().call(module.globals.get(name) or ir.Function(module, kind, name), arguments, **options)


def _shuffle(a: Any, b: Any, order: Iterable[int]) -> Any:
    lanes = list(order)
    return writing.get().shuffle_vector(a, b, ir.Constant(ir.VectorType(I32, len(lanes)), lanes))


def spread(number: Any, count: int = LANES) -> Any:
    one = writing.get().insert_element(ir.Constant(ir.VectorType(number.type, count), ir.Undefined), number, I32(0))
    return _shuffle(one, one, [0] * count)


def code_of(value: Int | int) -> Any:
    return value.code if isinstance(value, Int) else I64(value)


def _on_integers(name: str) -> Callable[[Any, Int | int], Int]:
    return lambda a, b: Int(getattr(writing.get(), name)(a.code, code_of(b)))


@dataclass(frozen=True)
class Int:
    """A count or an address. A comparison gives LLVM's own truth value."""

    code: Any
    __add__ = __radd__ = _on_integers("add")
    __mul__ = __rmul__ = _on_integers("mul")
    __sub__, __floordiv__ = _on_integers("sub"), _on_integers("sdiv")

    def __lt__(self, other: Int | int) -> Any:
        return writing.get().icmp_signed("<", self.code, code_of(other))

    def __gt__(self, other: Int | int) -> Any:
        return writing.get().icmp_signed(">", self.code, code_of(other))

    def equals(self, other: int) -> Any:
        return writing.get().icmp_signed("==", self.code, code_of(other))


def choose(condition: Any, yes: Int | int, no: Int | int) -> Int:
    return Int(writing.get().select(condition, code_of(yes), code_of(no)))


def _on_reals(name: str, flags: tuple[str, ...]) -> Callable[[Any, Reals | float], Reals]:
    def emit(a: Reals, b: Reals | float) -> Reals:
        other = b if isinstance(b, Reals) else constant(b)
        return Reals(getattr(writing.get(), name)(a.code, other.code, flags=flags))

    return emit


@dataclass(frozen=True)
class Reals:
    code: Any
    __add__ = __radd__ = _on_reals("fadd", _FUSE)
    __mul__ = __rmul__ = _on_reals("fmul", _FUSE)
    __sub__, __truediv__ = _on_reals("fsub", _FUSE), _on_reals("fdiv", _ESTIMATE)

    def __neg__(self) -> Reals:
        return Reals(writing.get().fneg(self.code))

    def __gt__(self, other: Reals) -> Any:
        return writing.get().fcmp_ordered(">", self.code, other.code)


def constant(number: float) -> Reals:
    return Reals(ir.Constant(VECTOR, [float(number)] * LANES))


class _Parts(NamedTuple):
    real: Reals
    imag: Reals


class Complexes(_Parts):
    def __add__(self, other: Complexes) -> Complexes:  # type: ignore[override]
        return Complexes(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: Complexes) -> Complexes:
        return Complexes(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: Complexes | Reals | float) -> Complexes:  # type: ignore[override]
        if not isinstance(other, Complexes):
            return Complexes(self.real * other, self.imag * other)
        (a, b), (c, d) = self, other
        return Complexes(a * c - b * d, a * d + b * c)

    def plus_product(self, one: Complexes, other: Complexes) -> Complexes:
        """In the order that makes it four fused multiply-adds."""
        (a, b), (c, d) = one, other
        return Complexes(self.real + a * c - b * d, self.imag + a * d + b * c)

    def conj(self) -> Complexes:
        return Complexes(self.real, -self.imag)

    def times_j(self) -> Complexes:
        return Complexes(-self.imag, self.real)

    def power(self) -> Reals:
        return self.real * self.real + self.imag * self.imag

    def inverse(self) -> Complexes:
        return self.conj() * (constant(1) / self.power())


ZERO = Complexes(constant(0), constant(0))


def where(condition: Any, yes: Reals, no: Reals) -> Reals:
    return Reals(writing.get().select(condition, yes.code, no.code))


def any_lane(condition: Any) -> Any:
    return _call(f"llvm.vector.reduce.or.v{LANES}i1", ir.IntType(1), condition)


def sqrt(x: Reals) -> Reals:
    return Reals(_call(f"llvm.sqrt.v{LANES}f32", VECTOR, x.code, fastmath=_ESTIMATE))


def frexp(x: Reals) -> tuple[Reals, Reals]:
    """m and e of x = m·2^e, with m between √½ and √2."""
    builder, shift = writing.get(), spread(I32(23))
    bits = builder.bitcast(x.code, ir.VectorType(I32, LANES))
    octaves = builder.ashr(builder.sub(bits, spread(I32(0x3F3504F3))), shift)  # these are the bits of √½
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(octaves, shift)), VECTOR)
    return Reals(mantissa), Reals(builder.sitofp(octaves, VECTOR))


def pointer(address: Int, kind: Any) -> Any:
    return writing.get().inttoptr(address.code, ir.PointerType(kind))


def _load(address: Int, kind: Any) -> Any:
    return writing.get().load(pointer(address, kind), align=4, typ=kind)


def load_int(address: Int) -> Int:
    return Int(_load(address, I64))


def store_int(address: Int, value: Int) -> None:
    writing.get().store(value.code, pointer(address, I64))


def load_reals(address: Int) -> Reals:
    return Reals(_load(address, VECTOR))


def store_reals(address: Int, x: Reals) -> None:
    writing.get().store(x.code, pointer(address, VECTOR), align=4)


def load(address: Int) -> Complexes:
    return Complexes(load_reals(address), load_reals(address + REAL_BYTES))


def store(address: Int, z: Complexes) -> None:
    store_reals(address, z.real)
    store_reals(address + REAL_BYTES, z.imag)


def broadcast(address: Int) -> Complexes:
    """One of NumPy's complex64, in all lanes."""
    return Complexes(*(Reals(spread(_load(address + offset, FLOAT))) for offset in (0, ITEM // 2)))


def first_lanes(count: Int, width: int = LANES) -> Any:
    """True in the first `count` lanes. In a vector that is twice as wide, each lane counts twice."""
    order = ir.Constant(ir.VectorType(I32, width), [lane * LANES // width for lane in range(width)])
    return writing.get().icmp_signed("<", order, spread(writing.get().trunc(count.code, I32), width))


def _read(address: Int, count: Int, kind: Any) -> Any:
    """A branch costs less than a mask: many times less, for a store on AMD's processors."""
    builder = writing.get()
    with builder.if_else(count > LANES - 1, likely=True) as (whole, partial):
        with whole:
            choices = [(_load(address, kind), builder.block)]
        with partial:
            arguments = pointer(address, kind), I32(4), first_lanes(count, kind.count), ir.Constant(kind, None)
            choices.append((_call(f"llvm.masked.load.v{kind.count}f32.p0", kind, *arguments), builder.block))
    found = builder.phi(kind)
    for choice in choices:
        found.add_incoming(*choice)
    return found


def read_reals(address: Int, count: Int) -> Reals:
    """Up to `LANES` of NumPy's float32, and then zeros."""
    return Reals(_read(address, count, VECTOR))


def read(address: Int, count: Int) -> Complexes:
    """Up to `LANES` of NumPy's complex64, and then zeros."""
    mixed = _read(address, count, WIDE)
    return Complexes(*(Reals(_shuffle(mixed, mixed, range(part, 2 * LANES, 2))) for part in range(2)))


def write(address: Int, count: Int, z: Complexes) -> None:
    """The first `count` lanes, as NumPy's complex64."""
    mixed = _shuffle(z.real.code, z.imag.code, (lane // 2 + LANES * (lane % 2) for lane in range(2 * LANES)))
    with writing.get().if_else(count > LANES - 1, likely=True) as (whole, partial):
        with whole:
            writing.get().store(mixed, pointer(address, WIDE), align=4)
        with partial:
            arguments = mixed, pointer(address, WIDE), I32(4), first_lanes(count, 2 * LANES)
            _call(f"llvm.masked.store.v{2 * LANES}f32.p0", ir.VoidType(), *arguments)


def transposed(square: list[Reals]) -> list[Reals]:
    rows = [each.code for each in square]
    for bit in _LANE_BITS:  # swap this bit of the row with that of the lane
        low = [lane + (LANES - bit) * bool(lane & bit) for lane in range(LANES)]
        orders = low, [lane + bit for lane in low]
        rows = [_shuffle(rows[r & ~bit], rows[r | bit], orders[bool(r & bit)]) for r in range(LANES)]
    return [Reals(each) for each in rows]
