"""Turn libsbml's syntax trees into sympy."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import pairwise
from types import ModuleType
from typing import Any

import sympy as sp

from allee_sym._errors import ParseError
from allee_sym.model.text import TIME, Formulas
from allee_sym.model.values import MAX_NESTING, exact

_AVOGADRO = sp.Rational("6.02214179e23")  # as the standard fixes it
_FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    **{name: getattr(sp, name) for name in ("exp", "floor", "ceiling", "factorial")},
    **{name: getattr(sp, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": getattr(sp, f"a{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ln": sp.log,
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_RELATIONS = {"eq": "==", "neq": "!=", "geq": ">=", "gt": ">", "leq": "<=", "lt": "<"}
_CONNECTIVES = {"and": sp.And, "or": sp.Or, "xor": sp.Xor, "not": sp.Not}
_CONSTANTS = {"e": sp.E, "pi": sp.pi, "true": sp.S.One, "false": sp.S.Zero, "avogadro": _AVOGADRO}
_BINARY = ("divide", "power", "rem", "quotient", "implies")
Scope = Callable[[str], sp.Expr]


class MathReader:
    """`definitions` are the file's own functions, and `rate_of` gives a formula's derivative by time."""

    def __init__(
        self,
        libsbml: ModuleType,
        formulas: Formulas,
        definitions: Mapping[str, Any],
        rate_of: Callable[[sp.Expr], sp.Expr],
    ) -> None:
        self._kinds, self._build, self._definitions, self._rate_of = _kinds(libsbml), formulas, definitions, rate_of
        self._calls: dict[tuple[str, tuple[sp.Expr, ...]], sp.Expr] = {}
        self._depth = 0

    def __call__(self, node: Any, scope: Scope) -> sp.Expr:
        kind = self._kinds.get(node.getType(), "unknown")
        if kind == "name":
            return scope(node.getName())
        if kind in ("integer", "real", "real_e", "rational"):
            return _number(node, kind)
        if kind == "time" or kind in _CONSTANTS:
            return _CONSTANTS.get(kind, sp.Symbol(TIME))
        if kind == "delay":
            raise ParseError("delays are not supported. Replace the delayed quantity by a chain of stages.")
        self._depth += 1
        if self._depth > 3 * MAX_NESTING:
            raise ParseError(f"formulas are nested more than {3 * MAX_NESTING} deep, or a function calls itself.")
        parts = [self(each, scope) for each in self._operands(node, kind)]
        result = self._own(node.getName(), parts) if kind == "function" else self._built(kind, parts, node)
        self._depth -= 1
        return self._build.within_limits(result)

    def _operands(self, node: Any, kind: str) -> Iterator[Any]:
        """libsbml holds a long sum or product as a deep chain of pairs."""
        waiting = _children(node)[::-1]
        while waiting:
            each = waiting.pop()
            if kind in ("plus", "times") and each.getType() == node.getType():
                waiting += _children(each)[::-1]
            else:
                yield each

    def _own(self, name: str, arguments: list[sp.Expr]) -> sp.Expr:
        if (key := (name, tuple(arguments))) not in self._calls:
            definition = self._definitions.get(name)
            if definition is None or definition.getBody() is None:
                raise ParseError(f'the function "{name}" has no definition.')
            formals = [definition.getArgument(index).getName() for index in range(definition.getNumArguments())]
            if len(formals) != len(arguments):
                raise ParseError(f'the function "{name}" takes {len(formals)} arguments, not {len(arguments)}.')
            given = dict(zip(formals, arguments, strict=True))

            def scope(formal: str) -> sp.Expr:
                if formal not in given:
                    raise ParseError(f'the function "{name}" uses "{formal}", which is not one of its arguments.')
                return given[formal]

            self._calls[key] = self(definition.getBody(), scope)
        return self._calls[key]

    def _built(self, kind: str, parts: list[sp.Expr], node: Any) -> sp.Expr:
        build = self._build
        if kind in ("plus", "times"):
            return build.product(parts) if kind == "times" else build.sum(parts or [sp.S.Zero])
        if kind in _CONNECTIVES and (parts or kind != "not"):
            return build.logic(_CONNECTIVES[kind], parts)
        is_any_number = kind in (*_RELATIONS, "min", "max", "piecewise")
        allowed = (2,) if kind in _BINARY else (1, 2) if kind in ("minus", "root", "log") else (1,)
        if not parts or not (is_any_number or len(parts) in allowed):
            raise ParseError(f'"{node.getName() or kind}" cannot have {len(parts)} arguments.')
        first, last = parts[0], parts[-1]
        if kind in _RELATIONS:
            return build.logic(sp.And, [build.compared(a, _RELATIONS[kind], b) for a, b in pairwise(parts)])
        if kind in _FUNCTIONS:
            return build.call(kind, _FUNCTIONS[kind], parts)
        if kind in _RECIPROCALS:
            return build.reciprocal(self._built(_RECIPROCALS[kind], parts, node))
        if kind.removeprefix("arc") in _RECIPROCALS:
            return self._built("arc" + _RECIPROCALS[kind[3:]], [build.reciprocal(first)], node)
        match kind:
            case "minus":
                return build.sum([*parts[:-1], build.product([sp.S.NegativeOne, last])])
            case "divide":
                return build.product([first, build.reciprocal(last)])
            case "power":
                return build.power(first, last)
            case "root":
                return build.power(last, build.reciprocal(first) if parts[1:] else sp.S.Half)
            case "log":
                top, bottom = (build.call(kind, sp.log, [each]) for each in (last, first if parts[1:] else sp.S(10)))
                return top * build.reciprocal(bottom)
            case "piecewise":
                return build.cases(
                    list(zip(parts[::2], parts[1::2], strict=False)), last if len(parts) % 2 else sp.S.Zero
                )
            case "quotient" | "rem":
                ratio = first * build.reciprocal(last)
                whole = build.cases([(sp.floor(ratio), build.compared(ratio, ">=", sp.S.Zero))], sp.ceiling(ratio))
                return whole if kind == "quotient" else first - last * whole
            case "implies":
                return build.logic(sp.Or, [build.logic(sp.Not, [first]), last])
            case "rate_of":
                return self._rate_of(first)
        raise ParseError(f'"{node.getName() or kind}" is not supported in a formula.')


@cache
def _kinds(libsbml: ModuleType) -> dict[int, str]:
    """Name each type of node by the end of libsbml's own constant, as "sin" for AST_FUNCTION_SIN."""
    found = {}
    for name in (each for each in vars(libsbml) if each.startswith("AST_") and isinstance(getattr(libsbml, each), int)):
        group, _, rest = name[4:].lower().partition("_")
        is_grouped = rest and group in ("function", "logical", "relational", "constant", "name")
        found[getattr(libsbml, name)] = rest if is_grouped else name[4:].lower()
    return found


def _children(node: Any) -> list[Any]:
    return [node.getChild(index) for index in range(node.getNumChildren())]


def _number(node: Any, kind: str) -> sp.Expr:
    if kind == "integer":
        return sp.Integer(node.getInteger())
    if kind == "rational" and node.getDenominator():
        return sp.Rational(node.getNumerator(), node.getDenominator())
    return finite(
        float(f"{node.getMantissa()!r}e{node.getExponent()}")
        if kind == "real_e" and 1e-4 <= abs(node.getMantissa()) < 1e15
        else node.getReal()
    )


def finite(number: float) -> sp.Expr:
    if not math.isfinite(number):
        raise ParseError(f"the number {number} is not supported, as it is not finite.")
    return exact(number, "A number")
