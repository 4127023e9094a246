"""Solve rates that are not rational as far as closed forms go, one face of the orthant at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import sympy as sp

from allee_sym.algebra._compact import Writer
from allee_sym.algebra._domain import Condition, domain
from allee_sym.algebra._formulas import Atom
from allee_sym.algebra._limits import checkpoint
from allee_sym.algebra._polynomials import coefficients, degree, factors, variables
from allee_sym.algebra._region import Region
from allee_sym.algebra._ring import Ring
from allee_sym.algebra._signs import NEGATIVE, NONNEGATIVE, NONZERO, POSITIVE, Signs
from allee_sym.analysis._arithmetic import cancelled, normalised
from allee_sym.analysis._field import Setting
from allee_sym.model._assumptions import with_signs
from allee_sym.model._calculus import derivatives, per_capita
from allee_sym.model._exact import is_undefined
from allee_sym.model._model import Model


@dataclass(frozen=True)
class Piece:
    """Equilibria at `point`, wherever `equations` in the `unknowns` and all `conditions` hold."""

    point: tuple[sp.Expr, ...]
    equations: tuple[sp.Expr, ...]
    unknowns: tuple[sp.Symbol, ...]
    conditions: tuple[Condition, ...]
    jacobian: sp.ImmutableMatrix
    kinks: tuple[sp.Expr, ...]  # where one is zero, abs, min or max has a corner
    names: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)  # positive stand-ins for what may not be

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Piece":
        def put(expression: sp.Expr) -> sp.Expr:
            return normalised(expression.xreplace(values)) if expression.has(*values) else expression

        return Piece(
            tuple(map(put, self.point)),
            tuple(map(put, self.equations)),
            tuple(unknown for unknown in self.unknowns if unknown not in values),
            tuple((put(quantity), signs) for quantity, signs in self.conditions),
            self.jacobian.applyfunc(put),
            tuple(map(put, self.kinks)),
            {name: put(value) for name, value in self.names.items()},
        )

    def given(self, quantity: sp.Expr, signs: Signs) -> "Piece":
        return replace(self, conditions=(*self.conditions, (quantity, signs)))


@dataclass(frozen=True)
class Assumed:
    """A quantity without states that was taken to be non-zero."""

    quantity: sp.Expr


_Outcomes = Iterator[Piece | Assumed]


def reduce_rates(model: Model, feasible: bool) -> _Outcomes:
    """Yield pieces that between them hold every equilibrium, in the model's own symbols."""
    kind = {"positive": True} if feasible else {"real": True}
    stand_ins = with_signs(model.parameters) | {state: sp.Dummy(state.name, **kind) for state in model.states}
    back = {dummy: symbol for symbol, dummy in stand_ins.items()}
    states = [stand_ins[state] for state in model.states]
    defined = [(q.xreplace(stand_ins), signs) for rate in model.rhs for q, signs in domain(rate, _may_be_positive)]
    for rates, conditions in _smooth_cases([rate.xreplace(stand_ins) for rate in model.rhs], defined):
        kinks = tuple(quantity for quantity, _ in conditions[len(defined) :])
        for present in product((False, True), repeat=len(states)):
            checkpoint()
            absent = {state: sp.S.Zero for state, here in zip(states, present, strict=True) if not here}
            start = Piece(tuple(states), tuple(rates), tuple(states), tuple(conditions), sp.ImmutableMatrix(), kinks)
            start = start.substituted(absent)
            if _is_impossible(start) or any(rate.is_nonzero for rate in start.equations):
                continue
            start = replace(start, jacobian=_without_zero_powers(model, _jacobian(rates, states, absent), back))
            for state in start.unknowns:
                start = start.given(state, POSITIVE if feasible else NONZERO)
            for found in _reduce(start):
                if isinstance(found, Assumed):
                    yield Assumed(found.quantity.xreplace(back))
                else:
                    unknowns = tuple(back[unknown] for unknown in found.unknowns)
                    yield replace(found.substituted(found.names).substituted(back), unknowns=unknowns)


def _may_be_positive(exponent: sp.Expr) -> bool:
    return not exponent.xreplace(with_signs(exponent.free_symbols)).is_negative


def _without_zero_powers(
    model: Model, jacobian: sp.ImmutableMatrix, back: Mapping[sp.Dummy, sp.Symbol]
) -> sp.ImmutableMatrix:
    """Use the assumptions on 0**(n - 1), which a Hill function's derivative is at zero."""
    vanishing = {}
    for power in (each for each in jacobian.atoms(sp.Pow) if each.base == 0):
        exponent = power.exp.xreplace(back)
        setting = Setting(model, [exponent])
        if Region(setting.signs(NONNEGATIVE), facts=setting.assumptions).proves(
            Atom.of(setting.ring.fraction(exponent), POSITIVE)
        ):
            vanishing[power] = sp.S.Zero
    return jacobian.xreplace(vanishing)


def _smooth_cases(rates: list[sp.Expr], conditions: list[Condition]) -> Iterator[tuple[list[sp.Expr], list[Condition]]]:
    """Split abs, min and max into cases that do not overlap, each with one more condition."""
    nodes = (node for each in (*rates, *(q for q, _ in conditions)) for node in sp.postorder_traversal(each))
    corner = next((node for node in nodes if isinstance(node, sp.Abs | sp.Min | sp.Max)), None)
    if corner is None:
        yield rates, conditions
        return
    first = corner.args[0]
    second = -first if isinstance(corner, sp.Abs) else corner.func(*corner.args[1:])
    lead = second - first if isinstance(corner, sp.Min) else first - second
    for value, signs in ((first, NONNEGATIVE), (second, NEGATIVE)):
        earlier = [(quantity.xreplace({corner: value}), allowed) for quantity, allowed in conditions]
        yield from _smooth_cases([rate.xreplace({corner: value}) for rate in rates], [*earlier, (lead, signs)])


def _jacobian(rates: list[sp.Expr], states: list[sp.Dummy], absent: Mapping[sp.Dummy, sp.Expr]) -> sp.ImmutableMatrix:
    """Differentiate on one face. For a state that is present, its per-capita rate is zero and drops out."""
    rows = []
    for state, rate in zip(states, rates, strict=True):
        growth = None if state in absent else per_capita(rate, state)
        row = derivatives([rate], states) if growth is None else state * derivatives([growth], states)
        # Merge x**n/x first, or it would be 0/0 on the face.
        rows.append([sp.powsimp(sp.expand_power_base(entry), combine="exp", deep=True) for entry in row])
    return sp.ImmutableMatrix(rows).xreplace(absent)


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
        if numerator.is_zero() or any(map(_is_zero, constants)):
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
    return bool(quantity.is_nonzero) or any(quantity == known and 0 not in signs for known, signs in piece.conditions)


def _is_zero(quantity: sp.Expr) -> bool:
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
    for value, case in _roots(parts, replace(piece, equations=others).given(parts[-1], NONZERO)):
        solved = case.substituted({target: value}) if target.is_Symbol else _inverted(target, value, case)
        if solved is not None:
            yield from _reduce(solved)


def _in_a_root(piece: Piece, ring: Ring) -> list[Piece | Assumed] | None:
    """Solve for a root of a state, as for sqrt(x) in x - sqrt(x) = a, if that leads to closed forms."""
    for kernel in (ring.generators[index] for index in ring.kernels):
        if kernel.is_Pow and kernel.base in piece.unknowns and kernel.base.is_positive and kernel.exp.is_Rational:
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
        if not (discriminant.is_negative or (sign == 1 and _is_zero(discriminant))):
            yield (-b + sign * sp.sqrt(discriminant)) / (2 * a), piece.given(discriminant, NONNEGATIVE)


def _is_invertible(kernel: sp.Expr, unknowns: Sequence[sp.Symbol]) -> bool:
    if kernel.is_Pow:
        return (not kernel.exp.has(*unknowns) and bool(kernel.exp.is_positive)) or (
            bool(kernel.base.is_positive) and not kernel.base.has(*unknowns) and bool((kernel.base - 1).is_nonzero)
        )
    return isinstance(kernel, sp.exp | sp.log)


def _inverted(kernel: sp.Expr, value: sp.Expr, piece: Piece) -> Piece | None:
    """Replace kernel = value by an equation for what is inside the kernel."""
    inside = kernel.args[0]
    if isinstance(kernel, sp.log):
        equation = inside - sp.exp(value)
    elif value.is_nonpositive:
        equation = inside if value == 0 and kernel.is_Pow and inside.has(*piece.unknowns) else None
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
            equation = inside - value ** (1 / kernel.exp)
        else:
            equation = kernel.exp - sp.log(value) / sp.log(inside)
    return None if equation is None else replace(piece, equations=(equation, *piece.equations))
