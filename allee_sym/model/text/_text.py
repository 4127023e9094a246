"""Read the statements of the model text format."""

import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from itertools import chain, islice, pairwise
from pathlib import Path

import sympy as sp

from allee_sym._errors import ModelWarning, ParseError, suggestion
from allee_sym._files import decoded, read_bytes
from allee_sym._warnings import warn
from allee_sym.model.display import name_latex
from allee_sym.model.text._declaration import Declaration, at_line, located, placed
from allee_sym.model.text._expressions import FUNCTIONS, ExpressionReader, classified
from allee_sym.model.text._formulas import COMPARISONS, Formulas, WrittenOrder
from allee_sym.model.text._names import is_one_name, products
from allee_sym.model.text._slips import Said, Slips
from allee_sym.model.text._statements import KEYWORDS, assignment, items, rate_in, split, statements_in
from allee_sym.model.text._tokens import TIME, Token, spelled
from allee_sym.model.values import MAX_CHARACTERS, MAX_EXPANDED_TOKENS, MAX_NESTING, symbols_in


def read_file(path: Path, most: int) -> str:
    """Return enough of a file to tell whether it has more than so many characters."""
    return decoded(read_bytes(path, 4 * most + 8, "model"))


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
        self._formals: dict[str, list[sp.Dummy]] = {}  # of the definitions that are functions
        self._auxiliary: list[str] = []
        self._events: list[tuple[list[Said], list[Said]]] = []  # the times, and the changes
        self._expanded: dict[str, sp.Expr] = {}
        self._sizes: dict[str, int] = {}
        self._expanding: list[str] = []
        self._used: set[str] = set()
        self._written: WrittenOrder = {}
        self._formulas = Formulas(self._written)

    def read(self, text: str) -> Declaration:
        for number, tokens in statements_in(text, self._source):
            with self._at(number):
                self._sort(tokens, number)
        if not self._rates:
            raise located('there is no equation. Write one such as "x\' = r*x*(1 - x/K)".', self._source, None)
        self._check_roles()
        slips = self._prepared()
        result = self._declaration()
        run_together = slips.check(result.equations)
        self._refuse_unused(result, run_together)
        self._refuse_slips(result)
        for line, message in sorted(dict.fromkeys((s.line, text) for s, text in slips.found), key=lambda pair: pair[0]):
            warn(placed(message, self._source, line), ModelWarning)
        return result

    def _at(self, line: int) -> AbstractContextManager[None]:
        return at_line(self._source, line)

    def _sort(self, tokens: list[Token], line: int) -> None:
        keyword, rest = tokens[0].text, tokens[1:]
        if keyword in KEYWORDS and not (rest and rest[0].text in ("=", "'")):
            self._sort_list(keyword, items(rest), line)
        elif any(token.text == ":" for token in rest):
            self._sort_event(rest, line)
        elif rate := rate_in(tokens):
            self._record(self._rates, "equation", Said("rate", *rate, line))
        else:
            is_auxiliary = keyword == "aux" and bool(rest) and rest[0].kind == "name"
            for part in items(rest if is_auxiliary else tokens):
                name, formals, value = assignment(part, 'X\' = r*X", "dX/dt = r*X" or "r = 0.5')
                if formals == ["0"]:
                    self._record(self._starts, "start", Said("start", name, value, line))
                    continue
                self._record(self._definitions, "definition", Said("definition", name, value, line))
                self._auxiliary += [name] * is_auxiliary
                if formals and (is_auxiliary or len(set(formals)) < len(formals)):
                    raise ParseError(f'write "aux {name} = ...".' if is_auxiliary else f"{name} has an argument twice.")
                self._formals |= {name: list(map(sp.Dummy, formals))} if formals else {}

    def _sort_list(self, keyword: str, parts: list[list[Token]], line: int) -> None:
        for part in parts:
            if keyword == "assume":
                self._assumptions.append(Said("assumption", "", part, line))
            elif keyword == "init":
                name, formals, value = assignment(part, "init X = 1, Y = 2")
                if formals not in (None, ["0"]):
                    raise ParseError(f'to set a start, write "init {name} = {spelled(value)}".')
                self._record(self._starts, "start", Said("start", name, value, line))
            elif part and all(token.kind == "name" for token in part):
                self._real.update({token.text: line for token in part})
            else:
                raise ParseError('"real" takes a list of parameters or states, as in "real beta, c".')

    def _sort_event(self, tokens: list[Token], line: int) -> None:
        example = "at t = 10, 20: N = N/2"
        when, *what = split(tokens, ":")
        when = when[2:] if [token.text for token in when[:2]] == [TIME, "="] else when
        if len(what) != 1 or any(token.text in (*COMPARISONS, "=") for token in when):
            raise ParseError(
                f'an event has fixed times, as in "{example}". One that a state sets off is not supported.'
            )
        if any(
            a.kind == c.kind == "number" and b.text == "," and not c.spaced
            for a, b, c in zip(when, when[1:], when[2:], strict=False)
        ):
            raise ParseError("put a space after each comma between times, and write decimals with a point.")
        changes: dict[str, Said] = {}
        for name, formals, value in (assignment(part, example) for part in items(what[0])):
            if formals:
                raise ParseError(f'an event changes states, as in "{example}".')
            self._record(changes, "change", Said("rate", name, value, line))
        self._events.append(([Said("start", "", part, line) for part in split(when, ",")], list(changes.values())))

    def _prepared(self) -> Slips:
        """Tell calls from names in every statement, and put in the products that look like numbers."""
        tables = (self._rates, self._definitions, self._starts)
        groups = [*(list(table.values()) for table in tables), self._assumptions, *chain(*self._events)]
        pairs = (pair for group in groups for said in group for pair in pairwise([*said.tokens, Token("mark", "")]))
        names = {*self._rates, *self._definitions, *(name.text for name, following in pairs if following.text != "(")}
        for group in groups:
            group[:] = (
                s._replace(tokens=classified(s.tokens, names, self._formals, s.role != "assumption")) for s in group
            )
        formals = (each.name for its in self._formals.values() for each in its)
        in_events = (token.text for said in chain(*groups[4:]) for token in said.tokens)
        slips = Slips(list(chain(*groups[:4])), {*self._real, *formals, *in_events})
        for table, group in zip(tables, groups, strict=False):
            table.update({said.subject: said._replace(tokens=slips.with_products(said)) for said in group})
        for said in self._assumptions:
            slips.with_products(said)
        return slips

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
            if name == TIME or self._is_abbreviation(name):
                role = "time" if name == TIME else "an abbreviation"
                raise located(f'"real" is for parameters and states, and {name} is {role}.', self._source, line)

    def _declaration(self) -> Declaration:
        result = Declaration(written=self._written, real=[self._symbol(x) for x in self._rates if x in self._real])
        for name, statement in self._rates.items():
            result.equations[self._symbol(name)] = self._expression(statement)
            result.lines[f"The rate of {name}"] = statement.line
        for statement in self._assumptions:
            with self._at(statement.line):
                self._size(statement)
                relations = self._reader(statement).whole_comparison()
            result.assumptions += relations
            result.lines.update({f"The assumption {relation}": statement.line for relation in relations})
        for times, changes in self._events:
            new = {self._symbol(said.subject): self._expression(said) for said in changes}
            result.events += [(self._expression(said), new) for said in times]
            result.lines.update({f"The event in {said.subject}": said.line for said in changes})
        result.auxiliary = {sp.Symbol(name): self._expression(self._definitions[name]) for name in self._auxiliary}
        parameters = result.parameters()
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
        parameters = sorted(symbol.name for symbol in said.parameters())
        valued = {name: s.line for name, s in self._definitions.items() if not self._is_abbreviation(name)}
        for name, line in (valued | self._real).items():
            if name in self._used or name in self._rates:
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
            holds_no_state = said.equations.keys().isdisjoint(symbols := symbols_in(rate))
            for name in sorted(symbol.name for symbol in symbols):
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
            return self._reader(statement).whole_expression()

    def _reader(self, statement: Said) -> ExpressionReader:
        formals = {each.name: each for each in self._formals_in(statement)}

        def meaning(name: str) -> sp.Expr:
            return formals[name] if name in formals else self._meaning(name)

        def called(name: str, arguments: list[sp.Expr] | None) -> sp.Expr:
            own = self._formals[name]
            if arguments is None and all(each.name in (TIME, *self._rates) for each in own):
                arguments = [meaning(each.name) for each in own]
            if arguments is None or len(arguments) != len(own):
                raise ParseError(f'{name} is a function. Write it as "{name}({", ".join(each.name for each in own)})".')
            return self._formulas.applied(self._expanded[name], dict(zip(own, arguments, strict=True)))

        return ExpressionReader(
            statement.tokens, meaning, self._rates, self._written, dict.fromkeys(self._formals, called)
        )

    def _formals_in(self, statement: Said) -> list[sp.Dummy]:
        return self._formals.get(statement.subject, []) if statement.role == "definition" else []

    def _size(self, statement: Said) -> int:
        """Expand the abbreviations in a statement, and return its length with them written out."""
        formals = [each.name for each in self._formals_in(statement)]
        names = [t.text for t in statement.tokens if self._is_abbreviation(t.text) and t.text not in formals]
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
        has_names = any((t.kind == "name" and t.text not in FUNCTIONS) or t.text in self._formals for t in tokens)
        return has_names or name in self._formals or name in self._auxiliary

    def _meaning(self, name: str) -> sp.Expr:
        self._used.add(name)
        return self._expanded[name] if name in self._expanded else self._symbol(name)

    def _symbol(self, name: str) -> sp.Symbol:
        return sp.Symbol(name, real=True) if name in self._real and name not in self._rates else sp.Symbol(name)
