"""Solve rates that are not rational as far as closed forms go, one face of the orthant at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import compress, product

import sympy as sp

from allee_sym.algebra.expressions import Condition, raised, with_values
from allee_sym.algebra.polynomials import (
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    Ring,
    Signs,
    Writer,
    coefficients,
    degree,
    factors,
    variables,
)
from allee_sym.algebra.runtime import checkpoint
from allee_sym.analysis.points import cancelled, normalised
from allee_sym.model.definition import Model
from allee_sym.model.domains import parts_of_face
from allee_sym.model.values import is_undefined

_FINEST_ROOT, _LARGEST_PRIME_SOUGHT = 12, 2**15


@dataclass(frozen=True)
class Piece:
    """Equilibria at `point`, wherever `equations` in the `unknowns` and all `conditions` hold."""

    point: tuple[sp.Expr, ...]
    equations: tuple[sp.Expr, ...] = ()
    unknowns: tuple[sp.Symbol, ...] = ()
    conditions: tuple[Condition, ...] = ()
    steps: tuple[Mapping[sp.Symbol, sp.Expr], ...] = ()  # the substitutions that led from the states to `point`
    names: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)  # positive stand-ins for what may not be

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Piece":
        return Piece(
            tuple(_put(each, values) for each in self.point),
            tuple(_put(each, values) for each in self.equations),
            tuple(unknown for unknown in self.unknowns if unknown not in values),
            tuple((_put(quantity, values), signs) for quantity, signs in self.conditions),
            (*self.steps, values),
            {name: _put(value, values) for name, value in self.names.items()},
        )

    def value(self, expression: sp.Expr) -> sp.Expr:
        """Evaluate at the point. Going step by step lets sympy see that (z**(1/n))**n is z."""
        return reduce(_put, self.steps, expression)

    def given(self, quantity: sp.Expr, signs: Signs) -> "Piece":
        return replace(self, conditions=(*self.conditions, (quantity, signs)))


def _put(expression: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    return normalised(with_values(expression, values)) if expression.has(*values) else expression


@dataclass(frozen=True)
class Assumed:
    """A quantity without states that was taken to be non-zero, for equilibria with the states in `nonzero`."""

    quantity: sp.Expr
    nonzero: frozenset[int] = frozenset()


_Outcomes = Iterator[Piece | Assumed]


def reduce_rates(model: Model, feasible: bool) -> _Outcomes:
    """Yield pieces that between them hold every equilibrium, in the model's own symbols."""
    for present in product((False, True), repeat=len(model.states)):
        checkpoint()
        yield from _on_face(model, list(compress(model.states, present)), feasible, _reduce)


def whole_face(model: Model, present: Sequence[sp.Symbol], feasible: bool) -> Iterator[Piece]:
    """Yield the pieces of one face with nothing solved, so that each state in `present` is an unknown."""

    def unsolved(piece: Piece) -> _Outcomes:
        if not _is_impossible(piece):
            yield replace(piece, equations=tuple(each for each in piece.equations if each != 0))

    return (each for each in _on_face(model, present, feasible, unsolved) if isinstance(each, Piece))


def _on_face(
    model: Model, present: Sequence[sp.Symbol], feasible: bool, solve: Callable[[Piece], _Outcomes]
) -> _Outcomes:
    signs = POSITIVE if feasible else NONZERO
    stand_ins = model._domain.stand_ins((*model.parameters, *model.states), signs)
    back = {dummy: symbol for symbol, dummy in stand_ins.items()}
    absent = [state for state in model.states if state not in present]
    zeros = {stand_ins[state]: sp.S.Zero for state in absent}
    for part in parts_of_face(model._domain, absent, present, signs):
        conditions = (*part.conditions, *((state, model._domain.signs_of(state, signs)) for state in present))
        start = Piece(model.states, (*part.rates, *part.edges), (), conditions).substituted(stand_ins)
        start = replace(start.substituted(zeros), unknowns=tuple(stand_ins[state] for state in present))
        for found in () if any(rate.is_nonzero for rate in start.equations) else solve(start):
            if isinstance(found, Assumed):
                yield Assumed(found.quantity.xreplace(back), frozenset(map(model.states.index, present)))
            else:
                unknowns = tuple(back[unknown] for unknown in found.unknowns)
                yield replace(found.substituted(found.names).substituted(back), unknowns=unknowns)


def _is_impossible(piece: Piece) -> bool:
    if any(map(is_undefined, (*piece.point, *piece.equations, *(quantity for quantity, _ in piece.conditions)))):
        return True
    for quantity, signs in piece.conditions:
        sign = 0 if quantity == 0 else 1 if quantity.is_positive else -1 if quantity.is_negative else None
        if sign is not None and sign not in signs:
            return True
    return False


def _reduce(piece: Piece) -> _Outcomes:
    checkpoint()
    if _is_impossible(piece):
        return
    ring = Ring(piece.unknowns, piece.equations)
    writer = Writer(ring)
    alternatives = []
    for equation in piece.equations:
        try:
            numerator = ring.fraction(equation).numerator
        except ZeroDivisionError:
            return
        written = [] if numerator.is_zero() else [writer.polynomial(each) for each in factors(numerator)]
        constants = [each.xreplace(piece.names) for each in written if not each.has(*piece.unknowns)]
        if numerator.is_zero() or any(map(is_zero, constants)):
            continue
        yield from (Assumed(each) for each in constants if not each.is_nonzero)
        alternatives.append([each for each in written if each.has(*piece.unknowns) and not _is_nonzero(each, piece)])
    for equations in product(*alternatives):
        # Earlier factors are non-zero in later cases, so that no equilibrium is found twice.
        case = replace(piece, equations=tuple(dict.fromkeys(equations)))
        for chosen, choices in zip(equations, alternatives, strict=True):
            for earlier in choices[: choices.index(chosen)]:
                case = case.given(earlier, NONZERO)
        if not any(signs == NONZERO and quantity in equations for quantity, signs in case.conditions):
            yield from _solve_one(case)


def _is_nonzero(quantity: sp.Expr, piece: Piece) -> bool:
    return bool(quantity.is_nonzero) or any(
        known in (quantity, -quantity) and 0 not in signs for known, signs in piece.conditions
    )


def is_zero(quantity: sp.Expr) -> bool:
    if quantity.is_nonzero:
        return False
    return cancelled(quantity) == 0 or sp.expand_log(sp.expand(quantity), force=False) == 0


def _solve_one(piece: Piece) -> _Outcomes:
    """Solve one equation for one state, or for the one function that holds it; if none can be, the piece is final."""
    ring = Ring(piece.unknowns, piece.equations)
    writer = Writer(ring)
    options = []
    for position, equation in enumerate(piece.equations):
        polynomial = ring.fraction(equation).numerator
        varying = [v for v in sorted(variables(polynomial)) if ring.generators[v].has(*piece.unknowns)]
        for variable in varying:
            target, order = ring.generators[variable], degree(polynomial, variable)
            parts = [writer.polynomial(part) for part in coefficients(polynomial, variable)]
            if len(varying) == 1 and order > 2 and _is_root(target) and all(part == 0 for part in parts[1:-1]):
                target, order, parts = target**order, 1, [parts[0], parts[-1]]  # x**2.7, held as (x**0.1)**27
            alone = len(varying) == 1 and order <= 2 and (target.is_Symbol or _is_invertible(target, piece.unknowns))
            if alone or (order == 1 and target.is_Symbol and not any(part.has(target) for part in parts)):
                splits = parts[-1].has(*piece.unknowns) and not _is_nonzero(parts[-1], piece)
                options.append(((splits, not alone, order, len(polynomial), -variable), position, target, parts))
    if not options:
        solved_in_a_root = _in_a_root(piece, ring)
        yield from [piece] if solved_in_a_root is None else solved_in_a_root
        return
    (splits, *_), position, target, parts = min(options, key=lambda option: option[:2])
    others = piece.equations[:position] + piece.equations[position + 1 :]
    if splits:
        yield from _reduce(replace(piece, equations=(*parts, *others)))
    elif not parts[-1].has(*piece.unknowns):
        yield Assumed(parts[-1].xreplace(piece.names))
    piece = replace(piece, equations=others).given(parts[-1], NONZERO)
    if target.is_Pow:  # u**0 and 1**u cannot be solved for u
        slope = target.exp if target.base.has(*piece.unknowns) else target.base - 1
        if not slope.is_nonzero:
            yield Assumed(slope.xreplace(piece.names))
            piece = piece.given(slope, NONZERO)
    for value, case in _roots(parts, piece):
        if _may_vanish(target, case) and value != 0 and not value.is_nonzero:
            yield Assumed(value.xreplace(piece.names))
        solved = case.substituted({target: value}) if target.is_Symbol else _inverted(target, value, case)
        if solved is not None:
            yield from _reduce(solved)


def _in_a_root(piece: Piece, ring: Ring) -> list[Piece | Assumed] | None:
    """Solve for a root of a state, as for sqrt(x) in x - sqrt(x) = a, if that leads to closed forms."""
    for kernel in (ring.generators[index] for index in ring.kernels):
        if (
            kernel.is_Pow
            and kernel.base in piece.unknowns
            and kernel.base.is_positive
            and kernel.exp.is_Rational
            and kernel.exp.q <= _FINEST_ROOT
        ):
            root = sp.Dummy("root", positive=True)
            changed = piece.substituted({kernel.base: root**kernel.exp.q}).given(root, POSITIVE)
            found = list(_reduce(replace(changed, unknowns=(*changed.unknowns, root))))
            if not any(isinstance(each, Piece) and root in each.unknowns for each in found):
                return found
    return None


def _roots(parts: Sequence[sp.Expr], piece: Piece) -> Iterator[tuple[sp.Expr, Piece]]:
    if len(parts) == 2:
        yield cancelled(-parts[0] / parts[1]), piece
        return
    c, b, a = parts
    discriminant = b**2 - 4 * a * c
    for sign in (-1, 1):
        if not (discriminant.is_negative or (sign == 1 and is_zero(discriminant))):
            yield (-b + sign * sp.sqrt(discriminant)) / (2 * a), piece.given(discriminant, NONNEGATIVE)


def _is_root(kernel: sp.Expr) -> bool:
    return bool(kernel.is_Pow and kernel.exp.is_Rational and kernel.base.is_positive)


def _is_invertible(kernel: sp.Expr, unknowns: Sequence[sp.Symbol]) -> bool:
    if kernel.is_Pow:
        return not (kernel.exp.has(*unknowns) and kernel.base.has(*unknowns))
    return isinstance(kernel, sp.exp | sp.log)


def _may_vanish(kernel: sp.Expr, piece: Piece) -> bool:
    """A power in the rates has a positive base in each part, but the root of a discriminant may be zero."""
    return bool(kernel.is_Pow and kernel.exp == sp.S.Half) and not _is_nonzero(kernel.base, piece)


def _root(value: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Raise a positive value. Going prime by prime shows that the 2.7th root of 6.8**2.7 is 34/5."""
    powers = [each.as_base_exp() for each in sp.Mul.make_args(value)]
    if exponent.is_Rational and all(base.is_Rational and base > 0 and power.is_Rational for base, power in powers):
        totals: dict[int, sp.Expr] = {}
        for base, power in powers:
            for prime, count in base.factors(limit=_LARGEST_PRIME_SOUGHT, use_rho=False, use_pm1=False).items():
                totals[prime] = totals.get(prime, 0) + count * power * exponent
        return sp.Mul(*(sp.Integer(prime) ** total for prime, total in totals.items()))
    return raised(value, exponent)


def _inverted(kernel: sp.Expr, value: sp.Expr, piece: Piece) -> Piece | None:
    """Replace kernel = value by an equation for what is inside the kernel."""
    inside = kernel.args[0]
    if isinstance(kernel, sp.log):
        equation = inside - sp.exp(value)
    elif value.is_nonpositive:
        if value != 0 or not _may_vanish(kernel, piece):
            return None
        equation = inside
    else:
        if isinstance(kernel, sp.exp) and inside.could_extract_minus_sign():  # log(a/b) reads better than -log(b/a)
            inside, value = -inside, cancelled(1 / value)
        piece = piece.given(value.xreplace(piece.names), POSITIVE)
        if not value.is_positive:
            name = sp.Dummy("value", positive=True)
            piece, value = replace(piece, names={**piece.names, name: value.xreplace(piece.names)}), name
        if isinstance(kernel, sp.exp):
            equation = inside - sp.log(value)
        elif inside.has(*piece.unknowns):
            equation = inside - _root(value, 1 / kernel.exp)
        else:
            equation = kernel.exp - sp.log(value) / sp.log(inside)
    return replace(piece, equations=(equation, *piece.equations))
