"""What a method of integration is given, and what it must give back. Both are vector code."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, ClassVar

from allee_sym.numerics.compiler import Lanes, Machine, Rows

Function = Callable[[Lanes, Rows, Rows], None]  # of time and a point, writing into its last argument
Weight = Callable[[Any, Lanes], Lanes]  # of a variable's number and the time: one over the error that is allowed


class Method(ABC):
    """One step from `y`, where the rates are `slope`, to `new`, where they are `new_slope`.

    Within the step, at a share s of it and with r = 1 - s, the solution is y + s(p0 + r(p1 + s(p2 + r(p3 + ...)))),
    where the p are the rows of `interpolant`. `z` and `spare` are free for anyone's use between calls.
    """

    IS_STIFF: ClassVar[bool]
    STAGES: ClassVar[int]
    DEGREE: ClassVar[int]  # of the interpolant
    ERROR_ORDER: ClassVar[int]  # the power of the step as which the estimated error grows
    SAFETY: ClassVar[float]  # the share of the longest acceptable step that is tried
    EVIDENCE: ClassVar[int]  # by how many the steps that suit the other method must lead, before a run changes to it

    def __init__(self, machine: Machine, n: Any, arrays: Iterator[Rows], routines: Mapping[str, Function]) -> None:
        self.m, self.n, self.routines, self.f = machine, n, routines, routines["rates"]
        self.y, self.slope, self.new, self.new_slope, self.z, self.spare = islice(arrays, 6)
        self.k, self.interpolant = list(islice(arrays, self.STAGES)), list(islice(arrays, self.DEGREE))

    @classmethod
    def array_count(cls) -> int:
        return 6 + cls.STAGES + cls.DEGREE

    @abstractmethod
    def attempt(self, t: Lanes, h: Lanes, weight: Weight) -> tuple[Lanes, Lanes]:
        """Take a step. Return the square of its error over the tolerance, and whether it suits the other method."""

    @abstractmethod
    def prepare_interpolant(self, t: Lanes, h: Lanes) -> None: ...

    def combination(self, weights: Sequence[float], i: Any) -> Lanes:
        """Return a weighted sum of the stages."""
        (first, stage), *rest = ((weight, k) for weight, k in zip(weights, self.k, strict=False) if weight)
        total = stage[i] * first
        for weight, stage in rest:
            total = self.m.fma(weight, stage[i], total)
        return total

    def set_interpolant(self, i: Any, terms: Sequence[Lanes]) -> None:
        for row, term in zip(self.interpolant, terms, strict=True):
            # A stage that serves the interpolant alone can land where the rates are not defined. It is left out.
            row[i] = self.m.where(abs(term) < math.inf, term, 0)

    def interpolate(self, share: Lanes) -> Rows:
        """Return `z`, set to the solution at a share of the step."""
        rest = 1 - share
        for i in self.m.across(self.n):
            total = self.interpolant[-1][i]
            for index in reversed(range(self.DEGREE - 1)):
                total = self.m.fma(total, share if index % 2 else rest, self.interpolant[index][i])
            self.z[i] = self.m.fma(total, share, self.y[i])
        return self.z
