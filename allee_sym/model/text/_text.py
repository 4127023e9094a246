"""Read the statements of the model text format."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path

import sympy as sp

from allee_sym._errors import ModelWarning, ParseError, suggestion
from allee_sym._files import decoded, read_bytes
from allee_sym._warnings import warn
from allee_sym.model.display import name_latex
from allee_sym.model.text._advice import comma_in_number
from allee_sym.model.text._expressions import FUNCTIONS, ExpressionReader, WrittenOrder
from allee_sym.model.text._names import is_one_name, products
from allee_sym.model.text._slips import Said, Slips
from allee_sym.model.text._tokens import TIME, Token, spelled, tokenize
from allee_sym.model.values import MAX_CHARACTERS, MAX_EXPANDED_TOKENS, MAX_NESTING

_DERIVATIVE = re.compile(r"(\w+) '(?: \( t \))?|(\w+) \( t \) '|d ?(\w+)(?: \( t \))? / d ?t|d / d ?t (\w+)")


@dataclass
class Declaration:
    """What a text says, before the checks that every model gets."""

    equations: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    assumptions: list[sp.Basic] = field(default_factory=list)
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    initial: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    written: WrittenOrder = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)  # by the subject that a check's error names


def read_file(path: Path) -> str:
    return decoded(read_bytes(path, 4 * MAX_CHARACTERS + 8, "model"))


def located(message: str, source: str | None, line: int | None) -> ParseError:
    """Return an error that starts with where it happened."""
    return ParseError(_placed(message, source, line), line=line)


def _placed(message: str, source: str | None, line: int | None) -> str:
    place = ", ".join(filter(None, [source and str(source), f"line {line}" if line else None]))
    return f"{place}: {message}" if place else message[0].upper() + message[1:]


def read_declaration(text: str, source: str | None) -> Declaration:
    """Parse a whole model. `source` names it in errors."""
    if len(text) > MAX_CHARACTERS:
        raise located(f"the text is longer than {MAX_CHARACTERS:,} characters.", source, None)
    return _Reader(source).read(text)


class _Reader:
    """Sorts statements first and parses their expressions after, so that they may come in any order."""

    def __init__(self, source: str | None) -> None:
        self._source = source
        self._rates: dict[str, Said] = {}
        self._definitions: dict[str, Said] = {}
        self._starts: dict[str, Said] = {}
        self._assumptions: list[Said] = []
        self._real: dict[str, int] = {}
        self._expanded: dict[str, sp.Expr] = {}
        self._sizes: dict[str, int] = {}
        self._expanding: list[str] = []
        self._used: set[str] = set()
        self._written: WrittenOrder = {}

    def read(self, text: str) -> Declaration:
        for number, line in enumerate(re.split("\r\n|[\n\r\x85\u2028\u2029]", text), start=1):
            with self._at(number):
                if "\ufffd" in line.partition("#")[0]:
                    raise ParseError("this line is not valid Unicode. Save the file as UTF-8.")
                for tokens in _split(tokenize(line), ";"):
                    if tokens:
                        self._sort(tokens, number)
        if not self._rates:
            raise located('there is no equation. Write one such as "x\' = r*x*(1 - x/K)".', self._source, None)
        self._check_roles()
        tables = (self._rates, self._definitions, self._starts)
        slips = Slips([*(said for table in tables for said in table.values()), *self._assumptions], self._real)
        for table in tables:
            table.update({name: said._replace(tokens=slips.with_products(said)) for name, said in table.items()})
        for said in self._assumptions:
            slips.with_products(said)
        result = self._declaration()
        run_together = slips.check(result.equations)
        self._refuse_unused(result, run_together)
        self._refuse_slips(result)
        for line, message in sorted(dict.fromkeys((s.line, text) for s, text in slips.found), key=lambda pair: pair[0]):
            warn(_placed(message, self._source, line), ModelWarning)
        return result

    @contextmanager
    def _at(self, line: int) -> Iterator[None]:
        try:
            yield
        except ParseError as error:
            raise (error if error.line else located(str(error), self._source, line)) from None

    def _sort(self, tokens: list[Token], line: int) -> None:
        keyword, rest = tokens[0].text, tokens[1:]
        if keyword in ("real", "assume", "init") and not (rest and rest[0].text in ("=", "'")):
            for part in _items(rest):
                if keyword == "assume":
                    self._assumptions.append(Said("assumption", "", part, line))
                elif keyword == "init":
                    name, value = _assignment(part, "init X = 1, Y = 2")
                    self._record(self._starts, "start", Said("start", name, value, line))
                elif part and all(token.kind == "name" for token in part):
                    self._real.update({token.text: line for token in part})
                else:
                    raise ParseError('"real" takes a list of parameters, as in "real beta, c".')
            return
        left = _split(tokens, "=")[0]
        derivative = _DERIVATIVE.fullmatch(" ".join(token.text for token in left))
        if derivative and len(left) < len(tokens):
            state = next(filter(None, derivative.groups()))
            self._record(self._rates, "equation", Said("rate", state, tokens[len(left) + 1 :], line))
            return
        if keyword in "+-*/" and len(left) == len(tokens) and self._rates:
            raise ParseError(f'"{spelled(tokens)}" is not a statement. If it continues a rate, join the two lines.')
        for part in _items(tokens):
            name, value = _assignment(part, 'X\' = r*X", "dX/dt = r*X" or "r = 0.5')
            self._record(self._definitions, "definition", Said("definition", name, value, line))

    @staticmethod
    def _record(table: dict[str, Said], role: str, statement: Said) -> None:
        name = statement.subject
        if name == TIME or name in FUNCTIONS or name[0].isdigit():
            meaning = "time" if name == TIME else "a function" if name in FUNCTIONS else "a number"
            raise ParseError(f'"{name}" is {meaning}, so it cannot have its own {role}. Choose another name.')
        if name in table:
            raise ParseError(f"a second {role} for {name}; the first is on line {table[name].line}. Keep one of them.")
        table[name] = statement

    def _check_roles(self) -> None:
        for name, statement in self._definitions.items():
            if name in self._rates:
                fix = f'To set its start, write "init {name} = {spelled(statement.tokens)}".'
                if any(token.text in (*self._rates, TIME) for token in statement.tokens):
                    fix = "It cannot have both a rate and a formula. Keep one of them."
                raise located(f"{name} is a state. {fix}", self._source, statement.line)
        for name, line in self._real.items():
            if name in self._rates:
                fix = "To list equilibria with negative states, use feasible=False (--all on the command line)."
                raise located(f'"real" is for parameters, and {name} is a state. {fix}', self._source, line)
            if name == TIME or self._is_abbreviation(name):
                role = "time" if name == TIME else "an abbreviation"
                raise located(f'"real" is for parameters, and {name} is {role}.', self._source, line)

    def _declaration(self) -> Declaration:
        result = Declaration(written=self._written)
        for name, statement in self._rates.items():
            result.equations[self._symbol(name)] = self._expression(statement)
            result.lines[f"The rate of {name}"] = statement.line
        parameters = set().union(*(rate.free_symbols for rate in result.equations.values())) - set(result.equations)
        for statement in self._assumptions:
            with self._at(statement.line):
                self._size(statement)
                relations = ExpressionReader(statement.tokens, self._meaning, self._rates).whole_comparison()
            result.assumptions += relations
            parameters |= sp.Tuple(*relations).free_symbols - set(result.equations)
            result.lines.update({f"The assumption {relation}": statement.line for relation in relations})
        constants = {}  # names that only a start uses
        for name, statement in self._definitions.items():
            value = self._expression(statement)
            if self._symbol(name) in parameters:
                self._refuse_range(statement, value)
                result.values[self._symbol(name)] = value
                result.lines[name] = statement.line
            elif not self._is_abbreviation(name):
                constants[self._symbol(name)] = value
        for name, statement in self._starts.items():
            result.initial[self._symbol(name)] = self._expression(statement).xreplace(constants)
            result.lines[f"The start of {name}"] = statement.line
        return result

    def _refuse_range(self, said: Said, value: sp.Expr) -> None:
        """0.1-0.5 is negative, and would get the advice to declare its parameter real."""
        is_difference = [token.kind == "number" or token.text for token in said.tokens] == [True, "-", True]
        if is_difference and value.is_negative and said.subject not in self._real:
            problem = f'"{spelled(said.tokens)}" is read as a difference. If it is a range, give one value from it.'
            raise located(problem, self._source, said.line)

    def _refuse_unused(self, said: Declaration, run_together: Mapping[str, tuple[str, ...]]) -> None:
        """A value for a name that appears nowhere is nearly always a misspelling."""
        symbols = sp.Tuple(*said.equations.values(), *said.assumptions).free_symbols - set(said.equations)
        parameters = sorted(symbol.name for symbol in symbols)
        valued = {name: s.line for name, s in self._definitions.items() if not self._is_abbreviation(name)}
        for name, line in (valued | self._real).items():
            if name in self._used:
                continue
            known = {*self._used, *self._rates, *valued, *self._real, TIME}
            glued = (
                (each, pieces)
                for each in parameters
                if each not in valued
                for pieces in ([run_together[each]] if each in run_together else products(each, known, self._rates))
                if name in pieces and known.issuperset(pieces) | (each in run_together)
            )
            if found := next(glued, None):
                hint = f'"{found[0]}" is read as one name. If it is a product, write "{"*".join(found[1])}".'
            elif (state := re.sub("_?0$", "", name)) in self._rates:
                hint = f'If it is the start of {state}, add "init {state} = {name}".'
            else:  # a parameter that has its value is not the one that was meant
                lacking = [each for each in parameters if each not in valued]
                hint = suggestion(name, lacking, "parameters with no value") if lacking else "Is a term missing?"
            raise located(f'"{name}" appears in no equation. {hint}', self._source, line)

    def _refuse_slips(self, said: Declaration) -> None:
        """Catch a name that is spelt in two ways, as N_1 and N1, and a rate whose only state is inside a name."""
        spellings = {name_latex(state.name): state.name for state in said.equations}
        for state, rate in said.equations.items():
            holds_no_state = rate.free_symbols.isdisjoint(said.equations)
            for name in sorted(symbol.name for symbol in rate.free_symbols):
                other = spellings.setdefault(name_latex(name), name)
                is_glued = holds_no_state and name.isalpha() and state.name in name[1:] and not is_one_name(name)
                if other != name:
                    problem = (
                        f'"{other}" and "{name}" are different names that are typeset alike. Use one spelling if they '
                        "are the same thing, and otherwise rename one."
                    )
                elif is_glued and name not in self._definitions:
                    readings = (each for each in products(name, self._rates, self._rates) if state.name in each)
                    example = "".join(f', as in "{"*".join(pieces)}"' for pieces in islice(readings, 1))
                    problem = (
                        f'"{name}" is read as one name, so this rate holds no state. Write products with "*"{example}. '
                        "If it is one parameter, give it a value."
                    )
                else:
                    continue
                raise located(problem, self._source, self._rates[state.name].line)

    def _expression(self, statement: Said) -> sp.Expr:
        with self._at(statement.line):
            self._size(statement)
            return ExpressionReader(statement.tokens, self._meaning, self._rates, self._written).whole_expression()

    def _size(self, statement: Said) -> int:
        """Expand the abbreviations in a statement, and return its length with them written out."""
        names = [token.text for token in statement.tokens if self._is_abbreviation(token.text)]
        for name in names:
            self._expand(name)
        size = len(statement.tokens) + sum(self._sizes[name] for name in names)
        if size > MAX_EXPANDED_TOKENS:
            raise ParseError(f"written out in full, this has more than {MAX_EXPANDED_TOKENS:,} symbols.")
        return size

    def _expand(self, name: str) -> None:
        if name in self._expanded:
            return
        if name in self._expanding:
            circle = " -> ".join([*self._expanding[self._expanding.index(name) :], name])
            raise ParseError(f"{name} is defined in terms of itself ({circle}).")
        if len(self._expanding) >= MAX_NESTING:
            raise ParseError(f"abbreviations are nested more than {MAX_NESTING} deep.")
        self._expanding.append(name)
        self._expanded[name] = self._expression(self._definitions[name])
        self._sizes[name] = self._size(self._definitions[name])
        self._expanding.pop()

    def _is_abbreviation(self, name: str) -> bool:
        tokens = self._definitions[name].tokens if name in self._definitions else []
        return any(token.kind == "name" and token.text not in FUNCTIONS for token in tokens)

    def _meaning(self, name: str) -> sp.Expr:
        self._used.add(name)
        return self._expanded[name] if name in self._expanded else self._symbol(name)

    def _symbol(self, name: str) -> sp.Symbol:
        return sp.Symbol(name, real=True) if name in self._real else sp.Symbol(name)


def _split(tokens: list[Token], separator: str) -> list[list[Token]]:
    """Split at each separator that is outside brackets."""
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token.text == "(") - (token.text == ")")
        if token.text == separator and depth == 0:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _items(tokens: list[Token]) -> list[list[Token]]:
    """Split a list at its commas, and refuse a decimal comma."""
    items = _split(tokens, ",")
    comma = -1
    for before, after in pairwise(items):
        comma += len(before) + 1
        are_comparisons = all(any(t.text in ("<", "<=", ">", ">=", "!=") for t in each) for each in (before, after))
        if before and after and before[-1].kind == after[0].kind == "number" and not are_comparisons:
            raise ParseError(f"there is a comma after the number {before[-1].text}. {comma_in_number(tokens, comma)}")
    return items[:-1] if len(items) > 1 and not items[-1] else items


def _assignment(tokens: list[Token], example: str) -> tuple[str, list[Token]]:
    if len(tokens) >= 5 and spelled(tokens[1:4]) == "(0)" and tokens[4].text == "=":
        raise ParseError(f'to set a start, write "init {tokens[0].text} = {spelled(tokens[5:])}".')
    if re.match(r"\w+\((?!t\))[^\W\d][\w,]*\) =", spelled(tokens)):
        name = tokens[0].text
        raise ParseError(
            f'functions cannot be defined. Write "{name} = ..." in the model\'s own names, and use {name} with no '
            "bracket. Each different argument needs a name and a formula of its own."
        )
    if len(tokens) < 2 or tokens[0].kind != "name" or tokens[1].text != "=":
        raise ParseError(f'"{spelled(tokens)}" is not a statement. Write something like "{example}".')
    return tokens[0].text, tokens[2:]
