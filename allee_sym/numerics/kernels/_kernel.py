"""A system's integrator in machine code. Parameters are run-time data, so one serves for all their values.

Compiling takes far longer than most runs. So a system begins with the interpreter, and gets code of its own once that
is likely to pay. Its results are the same either way.
"""

import threading
import time
from contextlib import suppress
from functools import lru_cache

import numpy as np
import sympy as sp

from allee_sym.numerics.compiler import NoVectorForm, TooLong, address, can_compile, vector_width
from allee_sym.numerics.floats import Floats, turn_at
from allee_sym.numerics.kernels._assembly import Executable, general, scratch_rows, special
from allee_sym.numerics.kernels._dop853 import Dop853
from allee_sym.numerics.kernels._method import Method
from allee_sym.numerics.kernels._rodas5p import Rodas5P
from allee_sym.numerics.kernels._routines import Routines
from allee_sym.numerics.systems import STIFFNESS, Stiffness, System

_compiling = threading.Lock()  # so that threads which want one kernel do not each make it
_OPERATIONS_PER_CALL, _FEWEST_STEPS, _MOST_STEPS = 4_000_000, 50, 2000
_SMALL, _LARGEST_COMPILED = 1000, 100_000  # operations
_SECONDS_TO_COMPILE, _SECONDS_PER_OPERATION = 0.1, 2e-4


class _Engine:
    """One method for one system."""

    def __init__(self, method: type[Method], system: System, routines: Routines, lanes: int, is_eager: bool) -> None:
        tape, named = routines.for_method(method.IS_STIFF)
        self._parts = method, system, tape, named, lanes
        self._size = sum(len(each.nodes) for each in named.values())
        self._seconds = 0.0
        # The interpreter has no code for switches, and nobody makes an ensemble for the sake of one run.
        self._small = _SMALL if is_eager else -1
        is_compiled = system.switches or (lanes > 1 and self._size <= self._small)
        self._executable: Executable = (special if is_compiled else general)(*self._parts)
        self._room = scratch_rows(method, system, tape) * lanes
        self._spare: list[tuple[Floats, int]] = []  # working memory that no thread is using, with its aligned address

    def call(self, is_familiar: bool, runs: tuple[int, ...], limits: tuple[float, float, int]) -> None:
        if self._executable.program is not None and self._is_worth_compiling(is_familiar):
            with turn_at(_compiling):
                if self._executable.program is not None:
                    self._executable = special(*self._parts)
        code = self._executable
        try:
            scratch = self._spare.pop()
        except IndexError:
            memory = np.empty(self._room + 8)
            scratch = memory, -(-address(memory) // 64) * 64
        if code.program is None:
            code.function(*runs, scratch[1], *limits, 0)
        else:
            began = time.perf_counter()
            code.function(*runs, scratch[1], *limits, address(code.program))
            self._seconds += time.perf_counter() - began
        self._spare.append(scratch)

    def _is_worth_compiling(self, is_familiar: bool) -> bool:
        has_cost_enough = self._seconds > _SECONDS_TO_COMPILE + _SECONDS_PER_OPERATION * self._size
        return self._size <= (_LARGEST_COMPILED if has_cost_enough else self._small if is_familiar else -1)


class Kernel:
    """The explicit and the stiff integrator, for one system, one stopping margin and one number of lanes.

    Attributes:
        uses: How often it has been asked for.
        is_too_full: Whether the stiff method has turned out to need more operations than a tape may hold.
    """

    def __init__(self, system: System, margin: sp.Expr | None, lanes: int, is_eager: bool) -> None:
        self.lanes, self.uses, self.is_too_full, self._is_eager = lanes, 0, False, is_eager
        self._system, self._routines = system, Routines(system, margin)
        self._budget = min(max(_OPERATIONS_PER_CALL // (len(self._routines) + 1), _FEWEST_STEPS), _MOST_STEPS)
        self._engines: dict[type[Method], _Engine] = {}

    def advance(
        self, table: Floats, columns: range, times: Floats, values: Floats, rtol: float, longest: float, budget: int = 0
    ) -> None:
        """Try up to `budget` steps of each method in each of these columns. The GIL is released meanwhile.

        If no budget is given, it is one that returns within a fraction of a second.
        If the system is too full, stiff runs are left where they were found to be so.
        """
        limits = rtol, longest, budget or self._budget
        per_run, first = values.size // len(values), columns.start
        runs = (
            address(table) + 8 * first,
            table.shape[1],
            len(columns) // self.lanes,
            address(times),
            address(values) + 8 * first * per_run,
            per_run,
        )
        self._engine(Dop853).call(self.uses > 1, runs, limits)
        if Stiffness.NOW in table[STIFFNESS, first : columns.stop].tolist():
            with suppress(TooLong):
                self._engine(Rodas5P).call(self.uses > 1, runs, limits)

    def _engine(self, method: type[Method]) -> _Engine:
        if method not in self._engines:
            with turn_at(_compiling):
                if method.IS_STIFF and self.is_too_full:
                    raise TooLong
                try:
                    if method not in self._engines:
                        self._engines[method] = _Engine(
                            method, self._system, self._routines, self.lanes, self._is_eager
                        )
                except TooLong:
                    self.is_too_full = True
                    raise
        return self._engines[method]


def kernel(system: System, margin: sp.Expr | None, lanes: int, is_eager: bool = True) -> Kernel | None:
    """Return the integrator, or None if the system or this machine does not allow one.

    If it `is_eager`, a small system is compiled for its second use, or at once for several lanes. Otherwise it is
    compiled only when the interpreter has taken as long as that would.
    """
    made = _place(system, margin, lanes, is_eager)
    if not made:
        with turn_at(_compiling):
            try:
                made[:] = made or [Kernel(system, margin, lanes, is_eager) if can_compile() else None]
            except NoVectorForm:
                made.append(None)
    if made[0]:
        made[0].uses += 1
    return made[0]


@lru_cache(maxsize=128)
def _place(*key: object) -> list[Kernel | None]:
    """Return the list that holds a kernel once it is made, so that finding one takes no lock."""
    return []


def lanes_for(states: int) -> int:
    """Several of the processor's vectors at once hide each other's latency, until a large model does that by itself."""
    return vector_width() * (4 if states <= 4 else 2 if states <= 16 else 1)
