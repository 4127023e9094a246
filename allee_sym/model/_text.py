"""Read the statements of the model text format."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import sympy as sp

from allee_sym._errors import FileError, ParseError, suggestion
from allee_sym._files import decoded
from allee_sym.model._expressions import FUNCTIONS, ExpressionReader, WrittenOrder
from allee_sym.model._size_limits import MAX_CHARACTERS, MAX_EXPANDED_TOKENS, MAX_NESTING
from allee_sym.model._tokens import Token, spelled, tokenize
from allee_sym.model._words import name_latex

TIME = "t"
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


@dataclass(frozen=True)
class _Statement:
    line: int
    tokens: list[Token]


def read_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(4 * MAX_CHARACTERS + 8)
    except OSError as error:
        raise FileError(f"Cannot read the model file {path}: {error.strerror}.") from None
    return decoded(data)


def located(message: str, source: str | None, line: int | None) -> ParseError:
    """Return an error that starts with where it happened."""
    place = ", ".join(filter(None, [source, f"line {line}" if line else None]))
    return ParseError(f"{place}: {message}" if place else message[0].upper() + message[1:], line=line)


def read_declaration(text: str, source: str | None) -> Declaration:
    """Parse a whole model. `source` names it in errors."""
    if len(text) > MAX_CHARACTERS:
        raise located(f"the text is longer than {MAX_CHARACTERS:,} characters.", source, None)
    return _Reader(source).read(text)


class _Reader:
    """Sorts statements first and parses their expressions after, so that they may come in any order."""

    def __init__(self, source: str | None) -> None:
        self._source = source
        self._rates: dict[str, _Statement] = {}
        self._definitions: dict[str, _Statement] = {}
        self._starts: dict[str, _Statement] = {}
        self._assumptions: list[_Statement] = []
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
        return self._declaration()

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
                    self._assumptions.append(_Statement(line, part))
                elif keyword == "init":
                    name, value = _assignment(part, "init X = 1, Y = 2")
                    self._record(self._starts, "start", name, _Statement(line, value))
                elif part and all(token.kind == "name" for token in part):
                    self._real.update({token.text: line for token in part})
                else:
                    raise ParseError('"real" takes a list of parameters, as in "real beta, c".')
            return
        left = _split(tokens, "=")[0]
        derivative = _DERIVATIVE.fullmatch(" ".join(token.text for token in left))
        if derivative and len(left) < len(tokens):
            state = next(filter(None, derivative.groups()))
            self._record(self._rates, "equation", state, _Statement(line, tokens[len(left) + 1 :]))
            return
        for part in _items(tokens):
            name, value = _assignment(part, 'X\' = r*X", "dX/dt = r*X" or "r = 0.5')
            self._record(self._definitions, "definition", name, _Statement(line, value))

    @staticmethod
    def _record(table: dict[str, _Statement], role: str, name: str, statement: _Statement) -> None:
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
                result.values[self._symbol(name)] = value
                result.lines[name] = statement.line
            elif not self._is_abbreviation(name):
                constants[self._symbol(name)] = value
        for name, statement in self._starts.items():
            result.initial[self._symbol(name)] = self._expression(statement).xreplace(constants)
            result.lines[f"The start of {name}"] = statement.line
        self._refuse_unused(sorted(symbol.name for symbol in parameters))
        self._refuse_slips(result)
        return result

    def _refuse_unused(self, parameters: list[str]) -> None:
        """A value for a name that appears nowhere is nearly always a misspelling."""
        valued = {name: s.line for name, s in self._definitions.items() if not self._is_abbreviation(name)}
        for name, line in (valued | self._real).items():
            if name not in self._used:
                hint = suggestion(name, parameters, "parameters")
                raise located(f'"{name}" appears in no equation. {hint}', self._source, line)

    def _refuse_slips(self, said: Declaration) -> None:
        """Catch a name that is spelt in two ways, as N_1 and N1, and a product that is run together, as rN."""
        spellings = {name_latex(state.name): state.name for state in said.equations}
        for state, rate in said.equations.items():
            holds_no_state = rate.free_symbols.isdisjoint(said.equations)
            for name in sorted(symbol.name for symbol in rate.free_symbols):
                other = spellings.setdefault(name_latex(name), name)
                is_glued = holds_no_state and name.isalpha() and state.name in name[1:]
                if other != name:
                    problem = f'"{other}" and "{name}" are different names that are typeset alike. Use one of them.'
                elif is_glued and name not in self._definitions:
                    problem = (
                        f'"{name}" is read as one name, so this rate holds no state. Write products with "*". '
                        "If it is one parameter, give it a value."
                    )
                else:
                    continue
                raise located(problem, self._source, self._rates[state.name].line)

    def _expression(self, statement: _Statement) -> sp.Expr:
        with self._at(statement.line):
            self._size(statement)
            return ExpressionReader(statement.tokens, self._meaning, self._rates, self._written).whole_expression()

    def _size(self, statement: _Statement) -> int:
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
    for before, after in pairwise(items):
        starts_a_comparison = any(token.text in ("<", "<=", ">", ">=", "!=") for token in after)
        if before and after and before[-1].kind == after[0].kind == "number" and not starts_a_comparison:
            whole, fraction = before[-1].text, after[0].text
            raise ParseError(f'"{whole},{fraction}" has a comma in a number. Write "{whole}.{fraction}" for a decimal.')
    return items[:-1] if len(items) > 1 and not items[-1] else items


def _assignment(tokens: list[Token], example: str) -> tuple[str, list[Token]]:
    if len(tokens) >= 5 and spelled(tokens[1:4]) == "(0)" and tokens[4].text == "=":
        raise ParseError(f'to set a start, write "init {tokens[0].text} = {spelled(tokens[5:])}".')
    if len(tokens) < 2 or tokens[0].kind != "name" or tokens[1].text != "=":
        raise ParseError(f'"{spelled(tokens)}" is not a statement. Write something like "{example}".')
    return tokens[0].text, tokens[2:]
