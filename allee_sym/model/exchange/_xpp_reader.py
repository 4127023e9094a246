"""Read XPPAUT's .ode files. Names are blind to case, and a keyword is known by its first letters."""

import re

import sympy as sp

from allee_sym._errors import ModelWarning, ParseError, suggestion
from allee_sym._warnings import warn
from allee_sym.model.exchange._remarks import completed, unused
from allee_sym.model.exchange._xpp_formulas import FormulaReader
from allee_sym.model.exchange._xpp_lines import statements_in
from allee_sym.model.text import TIME, Declaration, Formulas, at_line, lines_of, located, placed, typed_number
from allee_sym.model.values import MAX_NESTING

REMARK = "# allee_sym: "
_NAME = r"[A-Za-z_]\w*"
_COMMAND = re.compile(r"([A-Za-z]\w*)\s+(?![\s='(/]|=)(.*)", re.ASCII)
_RATE = re.compile(rf"({_NAME})'|[dD]({_NAME})/[dD][tT]", re.ASCII)
_CALL = re.compile(rf"!?({_NAME})(?:\((0|{_NAME}(?:,{_NAME})*)\))?", re.ASCII)
_NUMBER = re.compile(r"([-+]?)((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)", re.ASCII)
_IGNORED = ("b", "se", "on")  # boundary conditions, named sets and the choice of output leave the equations alone
_REFUSED = {
    "w": "Wiener processes",
    "m": "Markov variables",
    "t": "tables",
    "v": "integral equations",
    "sp": "special sums over arrays",
    "so": "algebraic equations",
    "e": "calls of outside libraries",
    "op": "files of options",
}
_TIME = sp.Symbol(TIME)


def read_xpp(text: str, source: str | None) -> Declaration:
    parts = [line[len(REMARK) :].strip()[1:-1] for line in lines_of(text) if line.startswith(REMARK)]
    said = read_as_it_stands(text, source)
    with at_line(source, 1):
        return completed(said, "".join(parts) or None)


def read_as_it_stands(text: str, source: str | None = None) -> Declaration:
    reader = _Reader(source)
    for number, line in statements_in(text, source):
        with at_line(source, number):
            reader.sort(line, number)
    return reader.declaration()


class _Reader:
    """Each table is keyed by a name in small letters."""

    def __init__(self, source: str | None) -> None:
        self._source, self._said = source, Declaration()
        self._build = Formulas(self._said.written)
        self._symbols: dict[str, sp.Symbol] = {TIME: _TIME}
        self._rates: dict[str, tuple[int, str]] = {}
        self._definitions: dict[str, tuple[int, str, list[str]]] = {}
        self._values: dict[str, sp.Expr] = {}
        self._starts: dict[str, tuple[int, sp.Expr]] = {}
        self._auxiliary: list[tuple[int, str, str]] = []
        self._flags: list[tuple[int, str]] = []
        self._expanded: dict[tuple[str, tuple[sp.Expr, ...]], sp.Expr] = {}
        self._first_time: sp.Expr = sp.S.Zero
        self._open: list[str] = []

    def sort(self, line: str, number: int) -> None:
        if line.startswith("@"):
            return self._options(line[1:], number)
        if command := _COMMAND.fullmatch(line):
            return self._command(command[1].lower(), command[2], number)
        left, is_equation, formula = "".join(line.split()).partition("=")
        if left == "0" or left.lower().endswith("(t+1)"):
            raise ParseError(f"{'algebraic' if left == '0' else 'difference'} equations are not supported.")
        rate, call = _RATE.fullmatch(left), _CALL.fullmatch(left)
        if is_equation and rate:
            self._rates[self._declare(rate[1] or rate[2])] = number, formula
        elif is_equation and call and call[2] == "0":
            self._starts[call[1].lower()] = number, self._number(call[1], formula, number)
        elif is_equation and call:
            self._definitions[self._declare(call[1])] = number, formula, call[2].lower().split(",") if call[2] else []
        else:
            raise ParseError(f'"{line[:60]}" is not a statement of XPPAUT. An equation reads "x\'=r*x" or "dx/dt=r*x".')
        return None

    def _declare(self, name: str) -> str:
        if (key := name.lower()) in self._symbols or key == "pi":
            raise ParseError(f'the name "{name}" is taken already. XPPAUT does not tell capitals from small letters.')
        self._symbols[key] = sp.Symbol(name)
        return key

    def _command(self, keyword: str, rest: str, number: int) -> None:
        if keyword[0] in "pni":
            for name, value in _pairs(rest):
                if not re.fullmatch(_NAME, name, re.ASCII):
                    raise ParseError(f'"{name}" is not a name. Write a list such as "a=1, b=2".')
                if keyword[0] == "i":
                    self._starts[name.lower()] = number, self._number(name, value, number)
                else:
                    self._values[self._declare(name)] = self._number(name, value, number)
        elif keyword[0] == "a" and (named := re.fullmatch(r"([A-Za-z][^=\s]*)\s*=(.*)", rest)):
            self._auxiliary.append((number, re.sub(r"\W", "", named[1], flags=re.ASCII), named[2]))  # as P.E.
        elif keyword[0] == "g":
            self._flags.append((number, rest))
        elif not keyword.startswith(_IGNORED):
            what = next((each for start, each in _REFUSED.items() if keyword.startswith(start)), None)
            raise ParseError(
                f"{what} are not supported." if what else f'"{keyword} {rest[:40]}" is not a statement of XPPAUT.'
            )

    def _options(self, text: str, number: int) -> None:
        for name, value in _pairs(text.lower()):
            if name.startswith("meth") and value.startswith("d"):
                raise ParseError("difference equations are not supported, and this option makes them so.")
            if name == "t0":
                self._first_time = self._number(name, value, number)

    def _number(self, name: str, text: str, line: int) -> sp.Expr:
        """XPPAUT takes as much as looks like a number, and drops the rest."""
        found = _NUMBER.match(text)
        value = typed_number(found[2]) * (-1 if found[1] == "-" else 1) if found else sp.S.Zero
        if text[found.end() if found else 0 :].strip(";"):
            problem = (
                f'XPPAUT reads "{text[:40]}" as {float(value):g}, so that is taken for {name}. Write one plain number.'
            )
            warn(placed(problem, self._source, line), ModelWarning)
        return value

    def declaration(self) -> Declaration:
        said, symbols = self._said, self._symbols
        if not self._rates:
            for line, formula, _ in self._definitions.values():
                if re.search(r"(?i)\bint[{\[]", formula):
                    raise located("integral equations are not supported.", self._source, line)
            raise located('there is no equation. Write one such as "x\'=r*x*(1-x/K)".', self._source, None)
        for key, (line, formula) in self._rates.items():
            said.equations[symbols[key]], said.initial[symbols[key]] = self._formula(formula, line), sp.S.Zero
            said.lines[f"The rate of {symbols[key]}"] = line
        for key, (line, value) in self._starts.items():
            if key not in self._rates:
                hint = suggestion(key, (each.name for each in said.equations), "states")
                raise located(f'"{key}" is given a start, but has no equation. {hint}', self._source, line)
            said.initial[symbols[key]] = value
        said.values = {symbols[key]: value for key, value in self._values.items()}
        taken = {each.name for key, each in symbols.items() if key not in self._definitions}
        for line, name, text in self._auxiliary:
            if (formula := self._formula(text, line)) != sp.Symbol(name):
                said.auxiliary[sp.Symbol(unused(name, taken))] = formula
        flags = [(line, *self._flag(text, line)) for line, text in self._flags]
        for changed in (each for *_, changes in flags for each in changes if each in said.values):
            said.equations[changed], said.initial[changed] = sp.S.Zero, said.values.pop(changed)
        said.events = [(time, changes) for *flag, changes in flags for time in self._times(*flag)]
        if self._first_time != 0:
            warn(placed(f"time is counted from the file's t0 = {self._first_time}.", self._source, None), ModelWarning)
        return said

    def _formula(self, text: str, line: int, formals: dict[str, sp.Expr] | None = None) -> sp.Expr:
        with at_line(self._source, line):
            try:
                return FormulaReader(text, self._meaning, self._build, formals or {}).whole()
            except RecursionError:
                raise ParseError("functions and brackets are nested too deeply.") from None

    def _meaning(self, key: str, arguments: list[sp.Expr] | None) -> sp.Expr:
        line, text, formals = self._definitions.get(key, (0, "", []))
        if key not in self._symbols and key != "pi":
            hint = suggestion(key, (each.name for each in self._symbols.values()), "names")
            raise ParseError(f'"{key}" is not defined. {hint} A parameter needs a line such as "par {key}=1".')
        if len(arguments or ()) != len(formals):
            raise ParseError(f'"{key}" takes {len(formals) or "no"} arguments. A product needs its "*".')
        if key not in self._definitions:
            return sp.pi if key == "pi" else _TIME + self._first_time if key == TIME else self._symbols[key]
        if (call := (key, tuple(arguments or ()))) not in self._expanded:
            if key in self._open or len(self._open) > MAX_NESTING:
                raise ParseError(
                    f"{key} is defined in terms of itself, or definitions are nested more than {MAX_NESTING} deep."
                )
            self._open.append(key)
            self._expanded[call] = self._formula(text, line, dict(zip(formals, call[1], strict=True)))
            self._open.pop()
        return self._expanded[call]

    def _flag(self, text: str, line: int) -> tuple[int, sp.Expr, dict[sp.Symbol, sp.Expr]]:
        """Each change sees those before it."""
        found = re.fullmatch(r"([-+]?[01])\s+\{?([^{}]*)\}?\s*\{([^{}]*)\}", text.strip())
        if not found:
            raise located('an event reads "global 1 t-10 {x=x/2}".', self._source, line)
        changes: dict[sp.Symbol, sp.Expr] = {}
        for name, _, formula in (each.partition("=") for each in found[3].split(";") if each.strip()):
            if (key := name.strip().lower()) not in self._rates and key not in self._values:
                raise located(f'an event that sets "{key}" is not supported.', self._source, line)
            with at_line(self._source, line):
                changes[self._symbols[key]] = self._build.applied(self._formula(formula, line), changes)
        return int(found[1]), self._formula(found[2], line), changes

    def _times(self, line: int, sign: int, gap: sp.Expr) -> list[sp.Expr]:
        said = self._said
        if moving := sorted(map(str, gap.free_symbols & set(said.equations))):
            raise located(
                f"this event depends on {moving[0]}, which changes. Only events at fixed times are supported.",
                self._source,
                line,
            )
        if not gap.is_polynomial(_TIME) or (slope := gap.diff(_TIME)).has(_TIME) or slope == 0:
            raise located(
                "this event repeats, or is not a plain comparison of time. List its times one by one.",
                self._source,
                line,
            )
        time = -gap.xreplace({_TIME: sp.S.Zero}) / slope
        is_met = sign == 0 or ((sign * slope).xreplace(said.values).is_positive and time.xreplace(said.values) != 0)
        return [time] * bool(is_met)


def _pairs(text: str) -> list[tuple[str, str]]:
    items = re.split(r"[\s,]+", re.sub(r"\s*=\s*", "=", text))
    return [(name, value) for name, _, value in (each.partition("=") for each in items if each)]
