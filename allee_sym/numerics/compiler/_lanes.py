"""A thin layer over LLVM in which arithmetic on vectors of doubles is written as ordinary Python.

Each lane of a vector belongs to a different run. No operation mixes lanes, and none may be reordered, so a run's
result does not depend on which runs share its vector.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from typing import Any

from llvmlite import ir

DOUBLE, INTEGER = ir.DoubleType(), ir.IntType(64)
POINTER = ir.PointerType()
UNROLLED = 4  # the longest loop over scalars that is written out


def _arithmetic(instruction: str, reflected: bool = False) -> Callable[["Lanes", Any], "Lanes"]:
    def operation(self: "Lanes", other: Any) -> "Lanes":
        operands = [self.machine.lift(each).value for each in (self, other)]
        return self.machine.emit(instruction, *(reversed(operands) if reflected else operands))

    return operation


def _comparison(operator: str) -> Callable[["Lanes", Any], "Lanes"]:
    return lambda self, other: self.machine.emit("fcmp_ordered", operator, self.value, self.machine.lift(other).value)


class Repeated(ir.Constant):
    """A constant vector in LLVM's short notation, which is far quicker to write and to parse."""

    def __init__(self, element: Any, lanes: int) -> None:
        self.type, self.constant = ir.VectorType(element.type, lanes), element

    def _get_reference(self) -> str:
        return f"splat ({self.constant})"


class Lanes:
    """A vector of doubles, or of the truths that comparing two gives. A comparison with NaN is false."""

    def __init__(self, machine: "Machine", value: Any) -> None:
        self.machine, self.value = machine, value

    __add__ = __radd__ = _arithmetic("fadd")
    __mul__ = __rmul__ = _arithmetic("fmul")
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", reflected=True)
    __and__, __or__ = _arithmetic("and_"), _arithmetic("or_")
    __lt__, __le__, __gt__, __ge__, equals = map(_comparison, ("<", "<=", ">", ">=", "=="))

    def __neg__(self) -> "Lanes":
        return self.machine.emit("fneg", self.value)

    def __invert__(self) -> "Lanes":
        return self.machine.emit("not_", self.value)

    def __abs__(self) -> "Lanes":
        return self.machine.intrinsic("fabs", self)


class Rows:
    """Vectors in memory, `stride` doubles apart. An index is an int, or an integer known at run time."""

    def __init__(self, machine: "Machine", pointer: Any, stride: Any) -> None:
        self._machine, self.pointer, self._stride = machine, pointer, stride

    def address(self, index: Any) -> Any:
        m = self._machine
        if isinstance(index, int) and isinstance(self._stride, int):
            return m.offset(self.pointer, index * self._stride) if index else self.pointer
        return m.offset(self.pointer, m.builder.mul(m.integer(index), m.integer(self._stride)))

    def __getitem__(self, index: Any) -> Lanes:
        return Lanes(self._machine, self._machine.builder.load(self.address(index), typ=self._machine.vector, align=8))

    def __setitem__(self, index: Any, value: Any) -> None:
        self._machine.builder.store(self._machine.lift(value).value, self.address(index), align=8)

    def after(self, count: Any) -> "Rows":
        return Rows(self._machine, self.address(count), self._stride)

    def arrays(self, length: Any) -> Iterator["Rows"]:
        """Yield the arrays of one length that lie here end to end."""
        rows = self
        while True:
            yield rows
            rows = rows.after(length)


class Cell:
    """A variable that keeps its value across loops and branches."""

    def __init__(self, machine: "Machine", first: Any) -> None:
        self._machine = machine
        with machine.builder.goto_entry_block():
            self._slot = machine.builder.alloca(machine.lift(first).value.type)
        self.now = first

    @property
    def now(self) -> Lanes:
        return Lanes(self._machine, self._machine.builder.load(self._slot))

    @now.setter
    def now(self, value: Any) -> None:
        self._machine.builder.store(self._machine.lift(value).value, self._slot)

    def update(self, where: Lanes, value: Any) -> None:
        self.now = self._machine.where(where, value, self.now)


class Machine:
    """Writes one function, on vectors of `lanes` doubles."""

    def __init__(self, module: Any, name: str, argument_types: list[Any], lanes: int) -> None:
        self.lanes, self.vector = lanes, ir.VectorType(DOUBLE, lanes)
        self.function = ir.Function(module, ir.FunctionType(ir.VoidType(), argument_types), name)
        for argument in self.function.args:
            if argument.type == POINTER:
                argument.add_attribute("noalias")
        entry, body = (self.function.append_basic_block() for _ in range(2))
        ir.IRBuilder(entry).branch(body)
        self.builder = ir.IRBuilder(body)
        self._exits: list[Any] = []
        self._has_local_rows = False

    def emit(self, instruction: str, *operands: Any) -> Lanes:
        return Lanes(self, getattr(self.builder, instruction)(*operands))

    def lift(self, value: Any) -> Lanes:
        """Return a vector as it is, and a number, a bool or a run-time number repeated in every lane."""
        if isinstance(value, Lanes):
            if value.value.type.count == self.lanes:
                return value
            value = self.builder.extract_element(value.value, INTEGER(0))  # one lane, among packed rows
        if isinstance(value, ir.Value):
            value = self.builder.sitofp(value, DOUBLE) if value.type == INTEGER else value
            first = self.builder.insert_element(self.vector(None), value, INTEGER(0))
            return self.emit("shuffle_vector", first, first, ir.VectorType(ir.IntType(32), self.lanes)(None))
        element = ir.IntType(1)(value) if isinstance(value, bool) else DOUBLE(float(value))
        return Lanes(self, Repeated(element, self.lanes))

    @staticmethod
    def integer(value: Any) -> Any:
        return INTEGER(value) if isinstance(value, int) else value

    def offset(self, pointer: Any, doubles: Any) -> Any:
        return self.builder.gep(pointer, [self.integer(doubles)], source_etype=DOUBLE)

    def side_by_side(self, operation: Callable[["Machine", Lanes], Lanes], scalars: Sequence[Lanes]) -> list[Lanes]:
        """With one lane, apply an operation to several values at once, in one of the processor's vectors."""
        wide, builder = copy(self), self.builder
        wide._widen(len(scalars))
        packed = wide.lift(0).value
        for place, each in enumerate(scalars):
            packed = builder.insert_element(packed, builder.extract_element(each.value, INTEGER(0)), INTEGER(place))
        results = operation(wide, Lanes(wide, packed)).value
        return [self.lift(builder.extract_element(results, INTEGER(place))) for place in range(len(scalars))]

    def local_rows(self, count: int) -> Rows:
        """Return rows that LLVM keeps in registers, if every index is an int and no call is given them."""
        with self.builder.goto_entry_block():
            pointer = self.builder.alloca(kind := ir.ArrayType(self.vector, count))
            self.builder.store(kind(None), pointer)  # stray bits in a spare row could be slow to compute with
        pointer.type, self._has_local_rows = POINTER, True
        return Rows(self, pointer, self.lanes)

    def intrinsic(self, name: str, *arguments: Any) -> Lanes:
        module, full_name = self.function.module, f"llvm.{name}.v{self.lanes}f64"
        if full_name not in module.globals:
            ir.Function(module, ir.FunctionType(self.vector, [self.vector] * len(arguments)), full_name)
        return self.emit("call", module.globals[full_name], [self.lift(each).value for each in arguments])

    def fma(self, a: Any, b: Any, c: Any) -> Lanes:
        """a*b + c"""
        return self.intrinsic("fmuladd", a, b, c)

    def sqrt(self, x: Lanes) -> Lanes:
        return self.intrinsic("sqrt", x)

    def rough_power(self, x: Lanes, exponent: float) -> Lanes:
        """Return |x|^exponent to within 7%, for a small exponent, at a fraction of the cost. NaN counts as huge.

        Read as an integer, the upper half of a double is nearly its logarithm to base 2, and 0.057 short on average.
        """
        builder, (long, short) = self.builder, (ir.VectorType(ir.IntType(bits), self.lanes) for bits in (64, 32))
        half, one = Repeated(INTEGER(32), self.lanes), 1023 * 2**20
        upper = builder.trunc(builder.lshr(builder.bitcast(abs(x).value, long), half), short)
        scaled = self.fma(self.emit("sitofp", upper, self.vector), exponent, (one - 0.057 * 2**20) * (1 - exponent))
        return self.emit(
            "bitcast", builder.shl(builder.zext(builder.fptosi(scaled.value, short), long), half), self.vector
        )

    def where(self, condition: Lanes, then: Any, otherwise: Any) -> Lanes:
        return self.emit("select", condition.value, self.lift(then).value, self.lift(otherwise).value)

    def larger(self, a: Lanes, b: Any) -> Lanes:
        """Return b if either is NaN."""
        return self.where(a > b, a, b)

    def smaller(self, a: Lanes, b: Any) -> Lanes:
        """Return b if either is NaN."""
        return self.where(a < b, a, b)

    def any(self, truths: Lanes) -> Any:
        bits = ir.IntType(self.lanes)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(truths.value, bits), bits(0))

    def range(self, count: Any) -> Iterator[Any]:
        """The body of a `for` over this becomes a loop, or for a few scalars is written out for each index."""
        if isinstance(count, int) and count <= (UNROLLED if self.lanes == 1 else 1):
            yield from range(count)
            return
        builder, before = self.builder, self.builder.block
        with self.loop():
            index = builder.phi(INTEGER)
            index.add_incoming(INTEGER(0), before)
            self.leave_unless(builder.icmp_signed("<", index, self.integer(count)))
            yield index
            index.add_incoming(builder.add(index, INTEGER(1)), builder.block)

    def across(self, count: Any) -> Iterator[Any]:
        """Like `range`, for a body that does the same arithmetic on each row, and uses no other.

        The local rows of one lane are packed into one of the processor's vectors. They must have room to fill it.
        """
        if not (self._has_local_rows and self.lanes == 1):
            yield from self.range(count)
            return
        scalar = self.vector
        self._widen(count)
        yield 0
        self.lanes, self.vector = 1, scalar

    def _widen(self, count: int) -> None:
        self.lanes = 1 << (count - 1).bit_length()
        self.vector = ir.VectorType(DOUBLE, self.lanes)

    @contextmanager
    def loop(self) -> Iterator[None]:
        """Repeat the body until it leaves."""
        top, done = (self.function.append_basic_block() for _ in range(2))
        self.builder.branch(top)
        self.builder.position_at_end(top)
        self._exits.append(done)
        yield
        self.builder.branch(top)
        self.builder.position_at_end(self._exits.pop())

    def leave_unless(self, condition: Any) -> None:
        """Leave the innermost loop if a condition is false."""
        rest = self.function.append_basic_block()
        self.builder.cbranch(condition, rest, self._exits[-1])
        self.builder.position_at_end(rest)
