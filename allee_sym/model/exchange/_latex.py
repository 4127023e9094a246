"""Read a paper's equations, by translating them line for line into model text."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from allee_sym._errors import ParseError
from allee_sym.model.exchange._latex_formulas import FormulaReader, Names
from allee_sym.model.exchange._latex_tokens import RELATIONS, Source, Token, has_relation, outside_brackets, split
from allee_sym.model.text import TIME, Declaration, lines_of, read_declaration

_NUMBER = r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?"
# Lines of model text may stand among the equations.
_PLAIN_LINE = re.compile(
    rf"\s*((real|init|assume|aux|at t)\s[^\\$&{{}}]*|([^\W\d]\w*(\(0\))?\s*=\s*{_NUMBER}[\s,;]*)+)"
)
_UPRIGHT_D = re.compile(
    r"\\(?:mathrm|text|operatorname|mathit)\s*\{\s*d(\w?)\s*\}|\{\s*\\rm\s+d\s*\}|\\(?:mathrm|rm)\s+d|\\(?:dd|ud|diff|d)(?![A-Za-z])"
)


class _Left(NamedTuple):
    role: str  # "rate", "start", "function" or "value"
    name: str
    further: Sequence[Token] = ()  # a rate's factor, or a function's arguments


def is_latex(text: str) -> bool:
    """Model text has a backslash only in a comment or at the end of a line, and no dollar sign."""
    return any(re.search(r"\\[A-Za-z\\\[(]|\$|&\s*=", line.partition("#")[0]) for line in lines_of(text))


def read_latex(text: str, source: str | None) -> Declaration:
    lines = lines_of(text)
    is_plain = [r"\begin{document}" not in text and _is_plain(lines, index) for index in range(len(lines))]
    kept = (
        _UPRIGHT_D.sub(lambda d: f"d{d[1] or ''}".ljust(len(d[0])), line) * (not plain)
        for line, plain in zip(lines, is_plain, strict=True)
    )
    translated = [[line.partition("#")[0]] * plain for line, plain in zip(lines, is_plain, strict=True)]
    valued = {name for each in translated for line in each for name in re.findall(r"(\w+)\s*=", line)}
    for line, statement in _Translator(Source("\n".join(kept), source), valued).statements():
        translated[line - 1].append(statement)
    return read_declaration("\n".join("; ".join(each) for each in translated), source)


def _is_plain(lines: Sequence[str], index: int) -> bool:
    return len(lines[index]) < 2000 and bool(_PLAIN_LINE.fullmatch(lines[index].partition("#")[0].rstrip()))


class _Translator:
    def __init__(self, source: Source, valued: set[str]) -> None:
        self._source, self._names = source, Names(valued=valued)

    def statements(self) -> list[tuple[int, str]]:
        equations, bounds, names = [], [], self._names
        for is_inline, tokens in self._source.statements():
            marks = {each.text for each in outside_brackets(tokens)}
            if "=" in marks and not marks & set(RELATIONS[1:]):
                try:
                    equations += [(is_inline, *each) for each in self._sides(tokens)]
                except ParseError:
                    if not is_inline:
                        raise
            elif has_relation(tokens):
                bounds.append((is_inline, tokens))
            elif not is_inline:
                raise self._source.error(tokens[0], tokens[-1], 'is not an equation. Is an "=" missing, or is it text?')
        for _, left, _ in equations:
            {"rate": names.states, "function": names.functions, "value": names.valued}.get(left.role, set()).add(
                left.name
            )
        found = [
            (right[0].line, self._equation(left, right))
            for is_inline, left, right in equations
            if not is_inline or left.role == "rate"
        ]
        # A sentence may speak of anything. What it says of a name that the equations use is kept.
        waiting = [(left, right) for is_inline, left, right in equations if is_inline and left.role != "rate"]
        while wanted := [
            each
            for each in waiting
            if each[0].name != names.time
            and each[0].name in _words(found)
            and (each[0].role == "start" or each[0].name not in names.states)
        ]:
            found += [(right[0].line, self._equation(left, right)) for left, right in wanted]
            waiting = [each for each in waiting if each not in wanted]
        known = _words(found)
        for is_inline, tokens in bounds:
            with suppress(*[ParseError] * is_inline):
                found += [(tokens[0].line, each) for each in self._bounds(tokens, known, is_inline)]
        if names.plain_e and names.raised_e:
            problem = rf"could be the exponential, or a power of the parameter e on line {names.plain_e.line}. "
            problem += r"Write \exp(...) or \mathrm{e}, or else (e)."
            raise self._source.error(names.raised_e, names.raised_e._replace(end=names.raised_e.end + 1), problem)
        return found

    def _reader(self, tokens: Sequence[Token]) -> FormulaReader:
        return FormulaReader(tokens, self._source, self._names)

    def _sides(self, tokens: list[Token]) -> list[tuple[_Left, list[Token]]]:
        """In a chain such as x' = rx = f(x) or a = b = 1, every side but one is a name for that one."""
        first, *others = sides = split(tokens, "=")
        if not all(sides):
            raise self._source.error(tokens[0], tokens[-1], 'has nothing on one side of an "=".')
        left = self._left(first)
        formulas = [each for each in others if not others[1:] or self._label(each) is None]
        if left is None or len(formulas) != 1:
            problem = r"is not a derivative or a name. Write \frac{dx}{dt} = ..., x(0) = ... or K = ..., "
            problem += r"and put \\ between equations."
            raise self._source.error(
                first[0],
                first[-1] if left is None else tokens[-1],
                problem if left is None else 'has several "=". Keep one formula.',
            )
        labels = [self._label(each) for each in others if each is not formulas[0]] if left.role != "rate" else []
        return [(each, formulas[0]) for each in (left, *labels) if each is not None]

    def _label(self, tokens: list[Token]) -> _Left | None:
        reader = self._reader(tokens)
        if (name := reader.name()) is None:
            return None
        inside = reader.group() if reader.next == "(" else []
        if reader.next or (inside and inside[0].text != "0" and not all(map(self._is_name, split(inside, ",")))):
            return None
        return _Left(
            "value" if not inside else "start" if [each.text for each in inside] == ["0"] else "function", name, inside
        )

    def _is_name(self, tokens: list[Token]) -> bool:
        reader = self._reader(tokens)
        return bool(tokens) and reader.name() is not None and not reader.next

    def _left(self, tokens: list[Token]) -> _Left | None:
        for start in range(min(len(tokens), 30)):  # a factor may stand before a derivative
            reader = self._reader(tokens[start:])
            if (state := self._derivative(reader)) is not None and not reader.next:
                return _Left(
                    "rate",
                    state,
                    [each for each in tokens[:start] if each is not tokens[start - 1] or each.text != "*"],
                )
        if any(each.text in (r"\ddot", r"\partial") for each in tokens):
            self._reader([each for each in tokens if each.text in (r"\ddot", r"\partial")]).whole()
        return self._label(tokens)

    def _derivative(self, reader: FormulaReader) -> str | None:
        """Read dx/dt in any of its spellings, and return x."""
        below: list[Token] = []
        if reader.take(r"\frac"):
            top, below = reader.argument(), reader.argument()
            if not top or top[0].text != "d" or not below:
                return None
            inner = self._reader(top[1:]) if top[1:] else reader
            state = self._state(inner)
            if inner.next:
                return None
        elif reader.take(r"\dot"):
            inside = reader.argument()
            rest, reader.place = reader.tokens[reader.place :], len(reader.tokens)
            inner = self._reader([*inside, *rest])
            state = self._state(inner)
            return None if inner.next else state
        elif any(each.text == "/" for each in reader.tokens) and reader.take("d"):
            state = self._state(reader)
            below, reader.place = reader.tokens[reader.place + 1 :] * bool(reader.next == "/"), len(reader.tokens)
            if not below:
                return None
        else:
            marks = [each for each in reader.tokens if each.text == "'"]
            plain = re.sub(r"\^?\{'\}|\^'|'", "'", "".join(each.text for each in reader.tokens))
            if len(marks) != 1 or plain.count("'") != 1:
                return None
            place = reader.tokens.index(marks[0])
            is_braced = reader.tokens[place - 1].text == "{"
            first = place - is_braced - (reader.tokens[place - is_braced - 1].text == "^")
            reader.tokens[first : place + 1 + is_braced] = []
            return self._state(reader)
        clock = self._reader(below[1:])
        if below[0].text != "d" or (time := clock.name()) is None or clock.next or state is None:
            return None
        if time != self._names.time and self._names.time != TIME:
            raise self._source.error(below[0], below[-1], f"is another time than {self._names.time}. Use one letter.")
        self._names.time = time
        return state

    def _state(self, reader: FormulaReader) -> str | None:
        name = reader.name()
        if name is not None and reader.next == "(" and not self._is_name(reader.group()):
            return None
        return name

    def _equation(self, left: _Left, right: list[Token]) -> str:
        formula = self._reader(right).whole()
        if left.role == "rate":
            return f"{left.name}' = " + (
                f"({formula})/({self._reader(left.further).whole()})" if left.further else formula
            )
        arguments = ", ".join(self._reader(each).whole() for each in split(left.further, ",")) if left.further else ""
        return f"{left.name}{f'({arguments})' * bool(arguments)} = {formula}"

    def _bounds(self, tokens: list[Token], known: set[str], is_inline: bool) -> list[str]:
        """Return an assumption for each name in "a, b > 0" or "0 < p < 1". Those on states and time say nothing new."""
        marks = [each.text for each in outside_brackets(tokens) if each.text in RELATIONS]
        sides = split(tokens, *RELATIONS)
        if marks == [r"\in"]:
            names, kind = (
                [self._reader(each).whole() for each in split(sides[0], ",")],
                "".join(each.text for each in sides[1]),
            )
            if kind in (r"\mathbb{R}", r"\mathbbR", r"\R"):
                return [f"real {name}" for name in names if name in known and name != TIME]
            ends = split(sides[1][1:-1], ",")
            if len(ends) != 2 or kind[0] not in "([" or not all(ends):
                raise self._source.error(tokens[0], tokens[-1], "is not read. Write a range as in 0 < a < 1.")
            low, high = (self._reader(each).whole() for each in ends)
            chains = [
                f"{low} <{'=' * (kind[0] == '[')} {name}" + f" <{'=' * (kind[-1] == ']')} {high}" * (high != "inf")
                for name in names
            ]
        elif all(sides) and r"\in" not in marks:
            options = [[self._reader(each).whole() for each in split(side, ",")] for side in sides]
            chains = [
                " ".join(
                    word
                    for side, mark in zip(options, [*marks, ""], strict=True)
                    for word in (side[min(k, len(side) - 1)], mark)
                )
                for k in range(max(map(len, options)))
            ]
        else:
            raise self._source.error(tokens[0], tokens[-1], "is not read. Write a bound as in A < K.")
        moving = {TIME, *self._names.states}
        kept = (each for each in chains if not _words([(0, each)]) & moving)
        return [
            f"assume {each}"
            for each in kept
            if not is_inline
            or (_words([(0, each)]) <= known and re.fullmatch(r"[\w.]+ >=? 0 |(0|-1) <=? \w+ <=? 1 ?", each))
        ]


def _words(statements: Sequence[tuple[int, str]]) -> set[str]:
    return {word for _, text in statements for word in re.findall(r"[^\W\d]\w*", text)}
