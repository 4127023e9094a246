"""Name the repeated parts of long formulas, and the parts that TeX could not fit on a line."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import sympy as sp

from allee_sym.documents.markup._tex_lines import ems
from allee_sym.model.display import Formula, Style, width

_LEAST_WORTH_A_NAME = 9  # ems
_SURELY_TOO_WIDE = 400  # symbols


def unused_letter(choices: str, symbols: Iterable[sp.Symbol], style: Style) -> str:
    """Return the first letter that no symbol is written with."""
    taken = {style.latex(symbol).lstrip("{")[:1] for symbol in symbols}
    return next((letter for letter in choices if letter not in taken), choices[0] * 3)


class Abbreviations:
    """The names given so far in one document, as `letter` with a number."""

    def __init__(self, letter: str, style: Style) -> None:
        self._letter, self._style = letter, style
        self._names: dict[tuple[sp.Expr, frozenset[sp.Symbol]], sp.Symbol] = {}
        self._undefined: list[Formula] = []
        self._repeated: set[sp.Expr] = set()
        self._starred: tuple[sp.Symbol, ...] = ()

    def survey(self, formulas: Iterable[Formula], room: float) -> None:
        """Find the sums that recur in the long ones among the formulas that come next."""
        counts: Counter[sp.Basic] = Counter(named for named, _ in self._names)
        waiting = [part for each in formulas if self._is_long(each, room) for part in each.parts]
        while waiting:
            node = waiting.pop()
            counts[node] += 1
            if counts[node] == 1 or not node.is_Add:
                waiting += _parts(node)
        recurring = (node for node, count in counts.items() if count > 1 and node.is_Add)
        self._repeated = {node for node in recurring if self._ems(node) >= _LEAST_WORTH_A_NAME}

    def fitted(self, formula: Formula, room: float, tight: bool = False) -> Formula:
        """Return a formula in which no piece that TeX must keep whole is wider than `room`.

        With `tight`, as in a table, each coordinate and each side of a comparison is such a piece.
        """
        if not self._is_long(formula, room):
            return formula
        self._starred, fit = formula.starred, self._whole if tight else self._broken
        return replace(formula, parts=tuple(fit(self._shared(part), room) for part in formula.parts))

    def definitions(self, room: float) -> Iterator[Formula]:
        """Yield the definition of each name given since the last call."""
        while self._undefined:
            formula = self._undefined.pop(0)
            (name, meaning), self._starred = formula.parts, formula.starred
            yield replace(formula, parts=(name, self._broken(_mapped(meaning, self._shared), room)))

    def _is_long(self, formula: Formula, room: float) -> bool:
        return sum(map(width, formula.parts)) > _SURELY_TOO_WIDE or ems(formula.as_latex(self._style)) > room

    def _ems(self, node: sp.Basic) -> float:
        return width(node) if width(node) > _SURELY_TOO_WIDE else ems(self._style.latex(node, self._starred))

    def _name(self, meaning: sp.Expr) -> sp.Symbol:
        key = meaning, frozenset(meaning.free_symbols.intersection(self._starred))
        if key not in self._names:
            self._names[key] = sp.Symbol(f"{self._letter}_{len(self._names) + 1}")
            self._undefined.append(Formula.equation(self._names[key], meaning, self._starred))
        return self._names[key]

    def _shared(self, node: sp.Basic) -> sp.Basic:
        return self._name(node) if node in self._repeated else _mapped(node, self._shared)

    def _whole(self, node: sp.Basic, room: float) -> sp.Basic:
        if not isinstance(node, sp.Expr):
            return _mapped(node, lambda part: self._whole(part, room))
        if sp.fraction(node, exact=True)[1] != 1:
            node = self._broken(node, room - 2)
        return node if self._ems(node) <= room - 0.5 or node.is_Symbol else self._name(node)

    def _broken(self, node: sp.Basic, room: float) -> sp.Basic:
        """Sums, products and comparisons can run over lines. Fractions, roots, functions and matrices cannot."""
        if self._ems(node) <= room:
            return node
        is_whole_power = node.is_Pow and node.exp.is_Integer and node.exp > 0
        is_plain_product = node.is_Mul and sp.fraction(node, exact=True)[1] == 1
        if node.is_Add or is_whole_power or is_plain_product or not isinstance(node, sp.Expr | sp.MatrixBase):
            return _mapped(node, lambda part: self._broken(part, room - 1))
        while self._ems(node) > room and (narrower := self._narrowed(node)) != node:
            node = narrower
        return node

    def _narrowed(self, node: sp.Basic) -> sp.Basic:
        """Name the widest part: a bracket if one takes much of the width, and else a whole numerator or entry."""
        is_fraction = node.is_Mul or node.is_Rational or (node.is_Pow and node.exp.is_negative)
        sides = list(sp.fraction(node, exact=True)) if is_fraction else _parts(node)
        if isinstance(node, sp.Piecewise):
            sides = [
                each
                for pair in node.args
                for each in (pair.expr, *(s for r in pair.cond.atoms(sp.Rel) for s in r.args))
            ]
        widest = max(sides, key=self._ems, default=node)
        if widest == node or self._ems(widest) < 3:
            return node
        bracket = max(widest.atoms(sp.Add) - {widest}, key=lambda each: (self._ems(each), str(each)), default=None)
        if not widest.is_Add and bracket is not None and self._ems(bracket) > self._ems(widest) / 3:
            return node.xreplace({bracket: self._name(bracket)})
        if not is_fraction:
            return node.xreplace({widest: self._name(widest)})
        top, bottom = (self._name(side.doit(deep=False)) if side is widest else side for side in sides)
        return top / bottom


def _mapped(node: sp.Basic, change: Callable[[sp.Basic], sp.Basic]) -> sp.Basic:
    parts = list(map(change, _parts(node)))
    if parts == _parts(node):
        return node
    if isinstance(node, sp.MatrixBase):
        return sp.ImmutableMatrix(*node.shape, parts)
    return node.func(*parts, evaluate=False) if isinstance(node, sp.Rel) else node.func(*parts)


def _parts(node: sp.Basic) -> list[sp.Basic]:
    if isinstance(node, sp.MatrixBase):
        return list(node)
    return [] if isinstance(node, sp.CRootOf | sp.Poly) else list(node.args)
