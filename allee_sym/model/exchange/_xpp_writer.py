"""Write XPPAUT's .ode files."""

from collections.abc import Iterable, Iterator
from functools import reduce

import sympy as sp
from sympy.printing.str import StrPrinter

from allee_sym._errors import UnsupportedError
from allee_sym.model.exchange._remarks import unused, written_with_remark
from allee_sym.model.exchange._writing import decimal, in_plain_functions, safe_names
from allee_sym.model.exchange._xpp_formulas import FUNCTIONS, UNSUPPORTED
from allee_sym.model.exchange._xpp_reader import REMARK, read_as_it_stands
from allee_sym.model.text import TIME, Declaration

_LONGEST_NAME, _LONGEST_FORMULA, _WIDTH = 9, 200, 100  # XPPAUT cuts a line at 1,024 characters
_JUST_BEFORE = 1 - sp.Rational(1, 10**9)  # XPPAUT misses an event that falls exactly on one of its steps
_RESERVED = (
    *FUNCTIONS,
    *UNSUPPORTED,
    *("pi", "then", "of", "start", "end", "set", "nxxqq", "mouse_x", "mouse_y", "mouse_vx", "mouse_vy"),
    *(f"arg{number}" for number in range(1, 21)),
)
_NAMES = {function: name for name, (_, function) in FUNCTIONS.items()}
_OPTIONS = "@ total=100, dt=0.05, meth=83dp, tol=1e-10, atol=1e-12, bound=1e30, maxstor=100000"


def write_xpp(said: Declaration) -> str:
    def names(given: Iterable[str]) -> list[str]:
        return safe_names(given, _RESERVED, _LONGEST_NAME, str.lower)

    return written_with_remark(said, names, lambda *given: "\n".join(_lines(*given)) + "\n", read_as_it_stands)


def _lines(said: Declaration, remark: str) -> Iterator[str]:
    parameters = sorted(said.parameters() - {sp.Symbol(TIME)}, key=str)
    taken = {each.name.lower() for each in (*said.equations, *parameters, *said.auxiliary)}
    printer = _Printer(taken)

    def text(formula: sp.Expr) -> str:
        return str(printer.doprint(in_plain_functions(formula))).replace(" ", "")

    title = "".join(each if each.isascii() and each.isprintable() and each != "\\" else " " for each in said.name or "")
    yield from [f"# Model: {title[:_WIDTH]}"] * bool(title)
    values = dict.fromkeys(parameters, sp.S.One) | said.values
    if lacking := [
        each.name for each in (*parameters, *said.equations) if each not in said.values and each not in said.initial
    ]:
        yield f"# These had no value or start, and were given 1: {', '.join(lacking)}"[: 8 * _WIDTH]
    yield from (f"par {each}={decimal(values[each])}" for each in parameters)
    lines = [f"{state}'={text(rate)}" for state, rate in said.equations.items()]
    lines += [f"init {x}={decimal(said.initial.get(x, sp.S.One).xreplace(values))}" for x in said.equations]
    lines += [f"aux {name}={text(formula)}" for name, formula in said.auxiliary.items()]
    for time, changes in said.events:
        if any(new.has(*list(changes)[:index]) for index, new in enumerate(changes.values())):
            changes = _one_after_another(changes)
        sign, listed = int(time.xreplace(values) != 0), ";".join(f"{x}={text(new)}" for x, new in changes.items())
        lines.append(f"global {sign} {text(sp.Symbol(TIME) - time * _JUST_BEFORE)} {{{listed}}}")
    yield from (*printer.parts, *lines, _OPTIONS)
    yield from (f"{REMARK}|{remark[start : start + _WIDTH]}|" for start in range(0, len(remark), _WIDTH))
    yield "done"


def _one_after_another(changes: dict[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """XPPAUT lets each change see those before it, so a state is changed only once no other change needs it."""
    ordered, left = {}, dict(changes)
    while left:
        free = next((x for x in left if not any(new.has(x) for y, new in left.items() if y != x)), None)
        if free is None:
            raise UnsupportedError(
                "XPPAUT cannot hold an event whose new states each need the other's old one. Save it as SBML."
            )
        ordered[free] = left.pop(free)
    return ordered


class _Printer(StrPrinter):
    """The long parts of a formula become fixed quantities, in `parts`."""

    def __init__(self, taken: set[str]) -> None:
        super().__init__()
        self._taken, self.parts = taken, list[str]()

    def _print(self, node: sp.Basic, **settings: object) -> str:
        if isinstance(node, sp.Function | sp.Min | sp.Max | sp.logic.boolalg.BooleanFunction | sp.Rel):
            return self._short(self._call(node))
        if isinstance(node, sp.NumberSymbol):
            return "pi" if node is sp.pi else "exp(1)" if node is sp.E else decimal(node)
        if isinstance(node, sp.Rational) and max(abs(node.p), node.q) > 10**15:
            return f"({decimal(node)})"
        if isinstance(node, sp.Add):
            terms = map(self._print, node.as_ordered_terms())
            return reduce(lambda total, term: self._short(total + "+" * (term[0] != "-") + term), terms)
        text = str(super()._print(node, **settings))
        # A sum takes a leading minus to be the sign of the whole term.
        return "-" + self._short(text[1:]) if text[0] == "-" else self._short(text)

    def _short(self, text: str) -> str:
        if len(text) <= _LONGEST_FORMULA:
            return text
        name = unused("part", self._taken, _LONGEST_NAME)
        self.parts.append(f"{name}={text.replace(' ', '')}")
        return name

    def _call(self, node: sp.Basic) -> str:
        if isinstance(node, sp.Piecewise):

            def case(rest: str, pair: sp.Tuple) -> str:
                value, test = map(self._print, pair.args)
                return value if pair[1] is sp.true else self._short(f"(if({test})then({value})else({rest}))")

            return reduce(case, reversed(node.args), "0")
        parts = list(map(self._print, node.args))
        if isinstance(node, sp.Rel):
            return (
                f"(not(({parts[0]})==({parts[1]})))"
                if node.rel_op == "!="
                else f"(({parts[0]}){node.rel_op}({parts[1]}))"
            )
        if isinstance(node, sp.And | sp.Or):
            mark = "&" if isinstance(node, sp.And) else "|"
            return f"({reduce(lambda a, b: self._short(a + mark + b), parts)})"
        if isinstance(node, sp.Not):
            return f"(not({parts[0]}))"
        if isinstance(node, sp.Heaviside):
            step = f"heav({parts[0]})"
            return step if node.args[1] == 1 else f"(if(({parts[0]})==0)then({parts[1]})else({step}))"
        if isinstance(node, sp.Min | sp.Max):
            return reduce(lambda a, b: f"{_NAMES[node.func]}({a},{b})", parts)
        if isinstance(node, sp.ceiling):
            return f"(-flr(-({parts[0]})))"
        if isinstance(node, sp.asinh | sp.acosh | sp.atanh | sp.cot):
            return f"({self._print(1 / sp.tan(node.args[0]) if isinstance(node, sp.cot) else node.rewrite(sp.log))})"
        if node.func not in _NAMES:
            raise UnsupportedError(
                f"XPPAUT has no {type(node).__name__}. Write it with other functions, or pickle the model."
            )
        return f"{_NAMES[node.func]}({','.join(parts)})"
