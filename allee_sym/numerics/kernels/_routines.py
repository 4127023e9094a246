"""The functions of a system that a method calls, as routines on a tape."""

import math

import sympy as sp

from allee_sym.algebra.runtime import checkpoint
from allee_sym.numerics.compiler import Factors, Node, Routine, Tape, Translator, gradients
from allee_sym.numerics.systems import System, watch

# At about these sizes, writing the tape takes as long as a whole run by scipy.
_MOST_DERIVATIVES, _MOST_ELIMINATION = 1_000_000, 1_000_000


class Routines:
    """A run's memory begins with the system's parameters, and then its modes.

    Raises:
        NoVectorForm: If a formula cannot be put on a tape.
    """

    def __init__(self, system: System, margin: sp.Expr | None) -> None:
        tape = self._tape = Tape()
        known = {each: tape.cell(is_fixed=True) for each in system.parameters}
        known |= {each: tape.cell() for each in system.modes} | {system.time: tape.time()}
        raw = [tape.point(i) for i in range(len(system.variables))]
        zero, absent = tape.constant(0), tape.constant(-math.inf)
        # A trial step may dip below zero, where sqrt(x) and the like are not real.
        self._variables = [
            node if lowest < 0 else tape.put("if_less", node, zero, zero, node)
            for node, lowest in zip(raw, system.lowest.tolist(), strict=True)
        ]
        translate = Translator(tape, known | dict(zip(system.variables, self._variables, strict=True)))
        self._rates: list[Node] = []
        for node, rate, is_logarithm in zip(raw, system.continued_rates, system.logarithmic.tolist(), strict=True):
            checkpoint()
            value = translate(rate)
            self._rates.append(tape.put("if_equal", node, absent, zero, value) if is_logarithm else value)
        self._common = {"rates": tape.routine(self._rates)}
        known |= dict(zip(system.variables, raw, strict=True))
        if margin is not None:
            self._common["margin"] = tape.routine([Translator(tape, known)(margin)])
        if system.switches:
            self._common["sample"] = tape.routine(list(map(Translator(tape, known), watch(system).sampled)))
            translate = Translator(tape, known)
            for switch in system.switches:  # each mode is used by those after it
                translate.known[switch.mode] = translate(switch.formula)
            self._common["classify"] = tape.routine([translate(mode) for mode in system.modes])

    def __len__(self) -> int:
        return sum(len(each.nodes) for each in self._common.values())

    def for_method(self, is_stiff: bool) -> tuple[Tape, dict[str, Routine]]:
        """Return a tape, and its routines by name. "prepare" computes what is fixed in a run.

        Raises:
            TooLong: If a stiff method's matrix is too full to write out.
        """
        # The stiff method writes on a copy, which a time limit or Ctrl-C may leave half done.
        tape = self._tape.copy() if is_stiff else self._tape
        routines = self._common | (self._linear_algebra(tape) if is_stiff else {})
        return tape, routines | {"prepare": tape.preparation(routines.values())}

    def _linear_algebra(self, tape: Tape) -> dict[str, Routine]:
        n = len(self._rates)
        zero, shift = tape.constant(0), tape.point(n)
        jacobian = gradients(tape, self._rates, [*self._variables, tape.time()], _MOST_DERIVATIVES)
        by_time = [row.pop(n, zero) for row in jacobian]
        diagonal = [(tape.cell(), row.get(i, zero)) for i, row in enumerate(jacobian)]
        matrix = [{j: tape.put("neg", entry) for j, entry in row.items()} for row in jacobian]
        for i, row in enumerate(matrix):
            row[i] = tape.plus(shift, row[i]) if i in row else shift
        factors = Factors(tape, matrix, _MOST_ELIMINATION)
        return {
            "factor": tape.routine(by_time, [*factors.kept, *diagonal]),
            "diagonal": tape.routine([cell for cell, _ in diagonal]),
            "solve": tape.routine(factors.solution([tape.point(i) for i in range(n)])),
        }
