"""Translate sympy conditions into statements about polynomials.

Roots, abs, min, max and Piecewise become variables that are defined exactly. exp, log and other functions become
variables that obey a few true inequalities, so a proof is still a proof, but a solution may be spurious.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

import sympy as sp
from sympy.core.relational import Relational

from allee_sym._caching import cached_property
from allee_sym.algebra.expressions import NotHolding, Unknown, plain_signs, requirements, stand_in
from allee_sym.algebra.polynomials import (
    ANY,
    FALSE,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    SIGNS_OF_OPERATOR,
    TRUE,
    ZERO,
    Atom,
    Fraction,
    Level,
    Polynomial,
    Ring,
    Signs,
    Statement,
    Tower,
    all_of,
    any_of,
    evident_sign,
    factor,
    negated,
    power,
    product,
    to_sympy,
)
from allee_sym.algebra.real_roots import NumberField, with_decimal_roots

_HIGHEST_ROOT = 12
_Clause = list[tuple[sp.Expr, Signs]]  # at least one of these holds


class Encoding:
    """A ring for some conditions, whose symbols have the given signs.

    Conditions are read in Kleene's logic. An inequality neither `holds` nor `fails` where a side is not defined.
    """

    def __init__(self, signs: Mapping[sp.Symbol, Signs], conditions: Iterable[sp.Basic]) -> None:
        self._symbol_signs = dict(signs)
        self._stand_ins = {symbol: stand_in(symbol, its) for symbol, its in signs.items()}
        self._meanings: dict[sp.Dummy, sp.Expr] = {}
        self._roots: dict[sp.Dummy, tuple[sp.Expr, int]] = {}
        self._pieces: list[tuple[sp.Dummy, list[tuple[sp.Expr, sp.Basic]]]] = []
        self._clauses: list[_Clause] = []
        self._translated: dict[sp.Expr, sp.Expr] = {}
        self._needed: list[sp.Expr] = []
        self._clauses += [clause for symbol in signs if symbol.is_integer for clause in _gaps(symbol)]
        for condition in conditions:
            self._register(condition)
        self._add_axioms()
        quantities = [*self._needed, *(quantity for clause in self._clauses for quantity, _ in clause)]
        self.ring = Ring(list(self._symbol_signs), quantities)
        self.signs = [self._symbol_signs.get(each, _kernel_signs(each)) for each in self.ring.generators]
        self.tower = Tower()  # polynomials known to vanish, in triangular form

    @property
    def is_exact(self) -> bool:
        """Whether every solution of a statement is a true one."""
        return not self.ring.kernels

    def meaning(self, variable: int) -> sp.Expr:
        """Return what a variable stands for, in the symbols that were given."""
        return self.ring.generators[variable].xreplace(self._meanings)

    @cached_property
    def definitions(self) -> Statement:
        """What ties each added variable to its meaning. Values for them exist at every point."""
        parts = [any_of(self._atom(quantity, signs) for quantity, signs in clause) for clause in self._clauses]
        for name, cases in self._pieces:
            earlier: list[Statement] = []
            for value, condition in cases:
                takes_value = [
                    self._atom(quantity, signs) for quantity, signs in (*_poles(value), (name - value, ZERO))
                ]
                parts.append(any_of([*earlier, negated(self.holds(condition)), *takes_value]))
                earlier.append(self.holds(condition))
        return all_of(parts)

    def take_as_zero(self, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> None:
        """Let identities be recognised modulo these polynomials, whose initials must not vanish where they are used."""
        waiting = [self.ring.index[unknown] for unknown in unknowns]
        for equation in equations:
            polynomial = self.ring.fraction(self._translated[equation]).numerator
            if new := [variable for variable in waiting if polynomial.degrees()[variable] > 0]:
                self.tower = self.tower.extended(new[-1], polynomial)
                waiting = [variable for variable in waiting if variable not in new]

    def holds(self, condition: sp.Basic) -> Statement:
        return self._truth(condition, True)

    def fails(self, condition: sp.Basic) -> Statement:
        return self._truth(condition, False)

    def defined(self, expression: sp.Expr) -> Statement:
        needed = requirements(expression, self._stand_ins)
        return all_of(any_of([self.sign_is(quantity, signs), self.holds(unless)]) for quantity, signs, unless in needed)

    def sign_is(self, expression: sp.Expr, signs: Signs) -> Statement:
        return self._atom(self._translated[expression], signs)

    def fraction(self, expression: sp.Expr) -> Fraction:
        return self.ring.fraction(self._translated[expression])

    def _truth(self, condition: sp.Basic, wanted: bool) -> Statement:
        if condition is sp.true or condition is sp.false:
            return TRUE if bool(condition) == wanted else FALSE
        if isinstance(condition, Unknown):
            return self.sign_is(condition, POSITIVE if wanted else NONPOSITIVE)
        if isinstance(condition, Relational):
            signs = SIGNS_OF_OPERATOR[condition.rel_op]
            try:
                difference = self._reduced(self.fraction(condition.lhs) - self.fraction(condition.rhs))
            except ZeroDivisionError:
                return FALSE
            return all_of([*map(self.defined, condition.args), Atom.of(difference, signs if wanted else ANY - signs)])
        parts = condition.args
        if isinstance(condition, NotHolding):
            return negated(self.holds(parts[0])) if wanted else self.holds(parts[0])
        if isinstance(condition, sp.Not):
            return self._truth(parts[0], not wanted)
        if isinstance(condition, sp.And | sp.Or):
            combine = all_of if isinstance(condition, sp.And) == wanted else any_of
            return combine(self._truth(part, wanted) for part in parts)
        if isinstance(condition, sp.Implies):
            return (any_of if wanted else all_of)([self._truth(parts[0], not wanted), self._truth(parts[1], wanted)])
        if isinstance(condition, sp.Equivalent):
            true, false = list(map(self.holds, parts)), list(map(self.fails, parts))
            if wanted:
                return any_of([all_of(true), all_of(false)])
            return any_of(all_of([t, f]) for i, t in enumerate(true) for j, f in enumerate(false) if i != j)
        return self._truth(condition.to_nnf(simplify=False), wanted)

    def _reduced(self, fraction: Fraction) -> Fraction:
        """Recognise an identity that follows from the definitions of roots, which hold wherever they are real."""
        levels = [Level(self.ring.index[name], self._root_relation(name)) for name in self._roots]
        tower = Tower((*self.tower.levels, *levels))
        numerator = Tower(tuple(levels)).remainder(tower.remainder(fraction.numerator))
        return fraction * 0 if numerator.is_zero() else fraction

    def _root_relation(self, name: sp.Dummy) -> Polynomial:
        base, index = self._roots[name]
        return self.ring.fraction(name**index - base).numerator

    def _atom(self, translated: sp.Expr, signs: Signs) -> Statement:
        try:
            return Atom.of(self.ring.fraction(translated), signs)
        except ZeroDivisionError:
            return FALSE

    # ---- replacing what is not rational

    def _register(self, condition: sp.Basic) -> None:
        for relation in sorted(condition.atoms(Relational), key=sp.default_sort_key):
            for side in relation.args:
                self._needed.append(self._translate(side))
                for quantity, _, unless in requirements(side, self._stand_ins):
                    self._needed.append(self._translate(quantity))
                    self._register(unless)
        for unknown in condition.atoms(Unknown) - set(self._translated):
            self._translated[unknown] = self._new_variable(sp.S.One, ANY)

    def _translate(self, node: sp.Expr) -> sp.Expr:
        if node not in self._translated:
            self._translated[node] = self._translate_anew(node)
        return self._translated[node]

    def _translate_anew(self, node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.CRootOf):
            name = self._new_variable(node, ANY)
            self._clauses.append([(node.poly.as_expr(name), ZERO)])
            self._clauses += [[each] for each in _isolating_bounds(node, name)]
            return name
        if isinstance(node, sp.Piecewise):
            name = self._new_variable(node, ANY)
            self._register(sp.Tuple(*(condition for _, condition in node.args)))
            cases = [(self._translate(value), condition) for value, condition in node.args]
            self._needed += [value for value, _ in cases]
            self._pieces.append((name, cases))
            return name
        if isinstance(node, sp.Heaviside):
            edge, middle = node.args
            steps = ((1, sp.Gt(edge, 0, evaluate=False)), (0, sp.Lt(edge, 0, evaluate=False)), (middle, True))
            return self._translate(sp.Piecewise(*steps, evaluate=False))
        if not node.args:
            return node
        parts = [self._translate(part) for part in node.args]
        if node.is_Pow and node.exp.is_Rational and 1 < node.exp.q <= _HIGHEST_ROOT:
            return self._root(node.base, parts[0], node.exp.q) ** node.exp.p
        if node.is_Pow and not node.exp.is_Rational and not self._is_ordinary_power(node):
            return self._any_power(node, *parts)
        if isinstance(node, sp.exp):
            return sp.Mul(*map(sp.exp, sp.Add.make_args(sp.expand_mul(parts[0]))))
        if isinstance(node, sp.log):
            positive = [
                each for each in sp.Mul.make_args(parts[0]) if self._symbol_signs.get(each.as_base_exp()[0]) == POSITIVE
            ]
            return sp.Add(
                *(e * sp.log(b) for b, e in (each.as_base_exp() for each in positive)),
                sp.log(parts[0] / sp.Mul(*positive)),
            )
        if isinstance(node, sp.Abs):
            return self._one_of(node, [parts[0], -parts[0]], 1, NONNEGATIVE)
        if isinstance(node, sp.Max | sp.Min):
            return self._one_of(node, parts, 1 if isinstance(node, sp.Max) else -1, ANY)
        return node if all(new is old for new, old in zip(parts, node.args, strict=True)) else node.func(*parts)

    def _new_variable(self, meaning: sp.Expr, signs: Signs) -> sp.Dummy:
        name = sp.Dummy(f"w{len(self._meanings)}")
        self._meanings[name], self._symbol_signs[name] = meaning, signs
        return name

    def _is_ordinary_power(self, power: sp.Expr) -> bool:
        """Only then do the rules of exponents, which the ring applies, hold wherever the power is real."""
        base, exponent = (plain_signs(each, self._stand_ins) for each in power.args)
        return base == POSITIVE or (base == NONNEGATIVE and exponent == POSITIVE)

    def _any_power(self, meaning: sp.Expr, base: sp.Expr, exponent: sp.Expr) -> sp.Dummy:
        name = self._new_variable(meaning, ANY)
        if_negative = POSITIVE if exponent.is_even else NEGATIVE if exponent.is_odd else NONZERO
        cases: list[_Clause] = [
            [(base, NONPOSITIVE), (name - base**exponent, ZERO)],
            [(base, NONZERO), (exponent, NONPOSITIVE), (name, ZERO)],
            [(exponent, NONZERO), (name - 1, ZERO)],
            [(base, NONNEGATIVE), (name, if_negative)],
        ]
        self._clauses += [[*_poles(base), *_poles(exponent), *each] for each in cases]
        return name

    def _one_of(self, meaning: sp.Expr, options: Sequence[sp.Expr], direction: int, signs: Signs) -> sp.Dummy:
        name = self._new_variable(meaning, signs)
        poles = [pole for option in options for pole in _poles(option)]
        self._clauses += [[*poles, (direction * (name - option), NONNEGATIVE)] for option in options]
        self._clauses.append([*poles, *((name - option, ZERO) for option in options)])
        return name

    def _root(self, meaning: sp.Expr, base: sp.Expr, index: int) -> sp.Expr:
        """Return a variable for the root, or a multiple of an earlier one if the radicands differ by a square."""
        for name, (other, its_index) in self._roots.items():
            if its_index == index and (scale := self._root_of_ratio(base, other, index)) is not None:
                return scale * name
        name = self._new_variable(meaning ** sp.Rational(1, index), NONNEGATIVE)
        self._roots[name] = base, index
        self._clauses.append([*_poles(base), (base, NEGATIVE), (name**index - base, ZERO)])
        return name

    def _root_of_ratio(self, top: sp.Expr, bottom: sp.Expr, index: int) -> sp.Expr | None:
        """Return the root of top/bottom, if that is a perfect power of something evidently positive and finite."""
        ring = Ring(list(self._symbol_signs), [top, bottom])
        signs = [self._symbol_signs.get(each, ANY) for each in ring.generators]
        try:
            ratio = ring.fraction(top) / ring.fraction(bottom)
        except ZeroDivisionError:
            return None
        if not ratio or not all(evident_sign(pole, signs) for pole in ring.poles(bottom)):
            return None
        result, scale = sp.S.One, sp.S.One
        for polynomial, direction in ((ratio.numerator, 1), (ratio.denominator, -1)):
            pairs = factor(polynomial)[1]
            if any(count % index or not evident_sign(each, signs) for each, count in pairs):
                return None
            root = product(
                (power(each * evident_sign(each, signs), count // index) for each, count in pairs), polynomial
            )
            scale *= to_sympy((polynomial / power(root, index)).leading_coefficient()) ** direction
            result *= ring.expanded(root) ** direction
        scale = scale ** sp.Rational(1, index)
        return scale * result if scale.is_Rational and scale > 0 else None

    def _add_axioms(self) -> None:
        seen: list[sp.Expr] = []
        while True:
            ring = Ring((), [*self._needed, *(quantity for clause in self._clauses for quantity, _ in clause)])
            new = [ring.generators[index] for index in ring.kernels if ring.generators[index] not in seen]
            if not new:
                break
            seen += new
            self._clauses += [[*_undefined(kernel), *clause] for kernel in new for clause in _axioms(kernel)]
        powers = (kernel for kernel in seen if kernel.is_Pow and not kernel.is_number)
        self._clauses += [[(each.base, NONZERO), (each.exp, NONPOSITIVE), (each, ZERO)] for each in powers]
        for first, second in combinations(seen, 2):
            if isinstance(first, sp.exp | sp.log) and first.func == second.func:
                change = first.args[0] - second.args[0]
            elif first.is_Pow and second.is_Pow and first.exp == second.exp:
                change = first.exp * (first.base - second.base)
            else:
                continue
            guards = [*_undefined(first), *_undefined(second)]
            self._clauses += [guards + each for each in _same_sign(first - second, change)]
            if isinstance(first, sp.log):  # each lies below the other's tangent
                gaps = (first.args[0] * (first - second) - change, change - second.args[0] * (first - second))
                self._clauses += [[*guards, (each, NONNEGATIVE)] for each in gaps]


def _kernel_signs(kernel: sp.Expr) -> Signs:
    return POSITIVE if isinstance(kernel, sp.exp) else NONNEGATIVE if kernel.is_Pow else ANY


def _poles(expression: sp.Expr) -> _Clause:
    """Where an expression divides by zero, a variable that is defined by it must be left free."""
    return [(each.quantity, ZERO) for each in requirements(expression) if each.signs == NONZERO]


def _undefined(kernel: sp.Expr) -> _Clause:
    """A power's axioms need a positive base."""
    outside = [(each.base, NONPOSITIVE) for each in [kernel] if each.is_Pow]
    return [
        *outside,
        *(
            (quantity, ANY - signs)
            for quantity, signs, _ in requirements(kernel)
            if not kernel.is_Pow or quantity != kernel.base
        ),
    ]


def _gaps(whole: sp.Expr) -> Iterator[_Clause]:
    """Say that a whole number is not between the small ones."""
    return ([(whole - n, NONPOSITIVE), (whole - n - 1, NONNEGATIVE)] for n in range(-2, 4))


def _same_sign(first: sp.Expr, second: sp.Expr) -> list[_Clause]:
    return [[(first, ANY - signs), (second, signs)] for signs in (POSITIVE, ZERO, NEGATIVE)]


def _axioms(kernel: sp.Expr) -> Iterator[_Clause]:
    """Yield polynomial facts that a function obeys wherever it is defined."""
    if kernel.is_number:
        value = sp.Rational(str(with_decimal_roots(kernel, 40).evalf(30)))
        margin = (abs(value) + 1) / 10**20
        yield from ([(kernel - value + margin, POSITIVE)], [(value + margin - kernel, POSITIVE)])
        return
    inside = kernel.args[0]
    if isinstance(kernel, sp.exp):
        yield from _same_sign(kernel - 1, inside)
        for gap in (kernel - 1 - inside, 1 - kernel * (1 - inside)):  # above its tangent, and exp(-u) likewise
            yield from ([(gap, NONNEGATIVE)], [(gap, POSITIVE), (inside, ZERO)])
    elif isinstance(kernel, sp.log):
        yield from _same_sign(kernel, inside - 1)
        for gap in (inside - 1 - kernel, inside * kernel - inside + 1):
            yield from ([(gap, NONNEGATIVE)], [(gap, POSITIVE), (inside - 1, ZERO)])
    elif kernel.is_Pow:
        yield [(kernel, POSITIVE)]
        yield from _same_sign(kernel - 1, kernel.exp * (inside - 1))
    elif isinstance(kernel, sp.sin | sp.cos | sp.tanh):
        bound = POSITIVE if isinstance(kernel, sp.tanh) else NONNEGATIVE
        yield from ([(1 - kernel, bound)], [(1 + kernel, bound)])
    elif isinstance(kernel, sp.floor | sp.ceiling):
        gap = inside - kernel if isinstance(kernel, sp.floor) else kernel - inside
        yield from ([(gap, NONNEGATIVE)], [(1 - gap, POSITIVE)], *_gaps(kernel))
    elif isinstance(kernel, sp.Mod) and kernel.args[1].is_positive:
        yield from ([(kernel, NONNEGATIVE)], [(kernel.args[1] - kernel, POSITIVE)])
        yield from _gaps(kernel) if kernel.is_integer else ()
    elif isinstance(kernel, sp.sign):
        yield [(kernel**3 - kernel, ZERO)]
    if isinstance(kernel, sp.tanh | sp.atan | sp.sign):
        yield from _same_sign(kernel, inside)


def _isolating_bounds(root: sp.CRootOf, name: sp.Dummy) -> list[tuple[sp.Expr, Signs]]:
    """Return bounds that hold this real root of its polynomial and no other."""
    low, high = NumberField.of(root).isolating_interval(root.index)
    return [(name - to_sympy(low), NONNEGATIVE), (to_sympy(high) - name, NONNEGATIVE)]
