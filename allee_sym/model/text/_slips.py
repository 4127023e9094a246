"""Warn of text that has a meaning, but probably not the one that its author had in mind."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import sympy as sp

from allee_sym.model.text._advice import LABEL, UNIT, UNIT_LETTER, comma_in_number, trailing_label
from allee_sym.model.text._expressions import FUNCTIONS
from allee_sym.model.text._names import is_word
from allee_sym.model.text._run_together import run_together
from allee_sym.model.text._tokens import TIME, Token, spelled
from allee_sym.model.values import symbols_in

_TIMES = Token("mark", "*")
_SCIENTIFIC = re.compile(r"(?P<factor>[0-9.]+)(?P<letter>[eE])(?P<sign>[-+]?)(?P<digits>[0-9]+)")
_MULTIPLES = {"thousand": 3, "k": 3, "million": 6, "billion": 9}
_TO_KEEP = 'If it is a parameter, give it a value or assume "{} > 0".'


class Said(NamedTuple):
    """One statement's expression. `subject` is the name on its left, if it has one."""

    role: Literal["rate", "definition", "start", "assumption"]
    subject: str
    tokens: list[Token]
    line: int = 0


class Slips:
    """Collects doubts about the statements of one model, as `found`: each with its statement."""

    def __init__(self, statements: Sequence[Said], declared: Collection[str]) -> None:
        """A name with a value, or one that is `declared`, is meant as it stands."""
        self._statements = statements
        self._states = {said.subject for said in statements if said.role == "rate"}
        self._uses = Counter(name for said in statements for name in _names(said.tokens))
        values = (s for s in statements if s.role == "definition" and s.tokens[:1] and s.tokens[0].kind != "name")
        self._uses_in_values = Counter(name for said in values for name in _names(said.tokens))
        self._below = {token.text for said in statements for mark, token in pairwise(said.tokens) if mark.text in "/^"}
        self._declared = {*declared, TIME, *(said.subject for said in statements)}
        self._declared |= {name for said in statements if said.role == "assumption" for name in _names(said.tokens)}
        self._known = self._declared | self._uses.keys()
        self._explained: set[str] = set()
        self._in_numbers: set[str] = set()
        self.found: list[tuple[Said, str]] = []

    def with_products(self, said: Said) -> list[Token]:
        """Return a statement's tokens, with 2E1 as 2*E1 if the model has an E1 and the place suits a product."""
        tokens: list[Token] = []
        is_formula = said.role == "rate" or (said.role == "definition" and bool(_names(said.tokens)))
        rest = said.tokens[::-1]
        while rest:
            tokens.append(token := rest.pop())
            number = _SCIENTIFIC.fullmatch(token.text) if token.kind == "number" else None
            if number is None or float(number["factor"]) == 1:  # nobody writes 1E1 for E1
                continue
            factor, letter, sign, digits = number.groups()
            joined = rest[-1].text if rest and rest[-1].kind == "name" and not rest[-1].spaced and not sign else ""
            name = letter if sign else letter + digits + joined * (letter + digits + joined in self._known)
            if name not in self._known or (name in self._states and said.role in ("start", "assumption")):
                continue
            before = [each.text for each in tokens[-3:-1] if each.text not in "+-"]
            if sign:
                # A conversion efficiency e is common, and so is 2e-3.
                if is_formula and digits[0] != "0" and (name in self._states or letter + sign != "e-"):
                    self._as_number(said, token, f"{factor}*{name} {sign} {digits}")
            elif not is_formula or before[-1:] in (["/"], ["^"]) or (name == said.subject and said.role != "rate"):
                self._as_number(said, token, f"({factor}*{name})")
            else:
                rest = rest[:-1] if name != letter + digits else rest
                tokens[-1:] = [Token("number", factor), _TIMES, Token("name", name)]
                tokens += [_TIMES] * bool(rest and (rest[-1].kind == "name" or rest[-1].text == "("))
                self._note(
                    said,
                    f'"{factor}{name}" is read as {factor}*{name}, since the model has the name {name}. Write '
                    f'"{factor}*{name}" to say so, or "{factor}*10^{digits}" for the number.',
                )
        return tokens

    def check(self, rates: Mapping[sp.Symbol, sp.Expr]) -> dict[str, tuple[str, ...]]:
        """Look for every other slip. Return the factors of the names that seem to be products."""
        for said in self._statements:
            for message in (*self._numbers(said), *self._unit(said), *self._label(said), *self._marks(said)):
                self._note(said, message)
        products = run_together(rates, self._known - self._explained, self._declared, TIME)
        products = {name: pieces for name, pieces in products.items() if name not in self._explained}
        parameters = {symbol.name for rate in rates.values() for symbol in symbols_in(rate)} - self._declared
        for said in self._statements:
            for name in dict.fromkeys(_names(said.tokens)):
                if name in parameters and name not in self._explained:
                    meaning = self._lost_marks(name) or "*".join(products.get(name, ()))
                    if meaning:
                        self._one_name(said, name, meaning)
            if said.role == "definition" and not self._uses[said.subject]:
                derivative = re.fullmatch(r"d(\w+?)(?:_?dt)?|(\w+?)_?(?:dot|prime)", said.subject)
                if derivative and (name := derivative[1] or derivative[2]) in parameters:
                    self._note(
                        said,
                        f"{said.subject} is an abbreviation that nothing uses, and {name} is a parameter. If this is "
                        f'the rate of {name}, begin it with "{name}\' =".',
                    )
        return products

    def _note(self, said: Said, message: str) -> None:
        self.found.append((said, message))

    def _as_number(self, said: Said, token: Token, product: str) -> None:
        factor, _, power = token.text.lower().partition("e")
        number = f"({factor}*10^{power.lstrip('+')})"
        self._note(said, f'"{token.text}" is read as a number. Write "{number}" to say so, or else "{product}".')

    def _one_name(self, said: Said, name: str, meaning: str) -> None:
        self._explained.add(name)
        brackets = ', in brackets after "/" or "^"' if "*" in meaning and name in self._below else ""
        self._note(said, f'"{name}" is read as one name. Did you mean "{meaning}"{brackets}? {_TO_KEEP.format(name)}')

    def _lost_marks(self, name: str) -> str | None:
        """Return x^2 for x2, and ln(N) for lnN."""
        if name[:-1] in self._states and name[-1] in "23" and name[:-1] + "1" not in self._known:
            return f"{name[:-1]}^{name[-1]}"
        calls = (f for f in FUNCTIONS if f not in ("min", "max") and name.startswith(f))
        return next((f"{f}({name[len(f) :]})" for f in calls if name[len(f) :] in self._states), None)

    def _is_new(self, token: Token) -> bool:
        return token.kind == "name" and not any(
            token.text in each for each in (self._declared, self._explained, FUNCTIONS)
        )

    def _numbers(self, said: Said) -> Iterator[str]:
        """Powers of ten and thousands, in spellings that turn into names or other numbers."""
        tokens = said.tokens
        for index, number in enumerate(tokens[:-1]):
            if number.kind != "number":
                continue
            after, rest = tokens[index + 1], _compact(tokens[index + 1 : index + 9])
            power = re.match(r"[xXх]10(?:\^\(?(-?\d+)|\^\(?\+(\d+)|(-\d+)|(\d*))", rest)
            spaced = re.fullmatch(r"[eE]([-+]\d+)", rest) if said.role != "rate" else None
            if after.kind != "name" or after.text in self._declared:
                continue
            if power:
                exponent = next(filter(None, power.groups()), None)
                meaning = f"{number.text}e{exponent}" if exponent else f"{number.text}*{after.text[1:]}"
            elif spaced and self._uses[after.text] == 1:
                meaning = f"{number.text}e{spaced[1]}"
            elif re.fullmatch(r"(_\d{3})+", after.text):
                meaning = number.text + after.text.replace("_", "")
            elif after.text in _MULTIPLES and self._uses[after.text] == 1 and said.role != "rate" and index == 0:
                meaning = f"{number.text}e{_MULTIPLES[after.text]}"
            else:
                continue
            self._explained.add(after.text)
            self._in_numbers.add(after.text)
            yield (
                f'"{after.text}" after {number.text} is read as a parameter. Did you mean the number "{meaning}"? '
                f"{_TO_KEEP.format(after.text)}"
            )
        if said.role in ("definition", "start"):
            lost = re.fullmatch(r"(?:([\d.]+)\*)?10(-\d\d?)|([\d.]+)\*10([1-9]|1\d)", _compact(tokens))
            if lost and not (lost[2] and tokens[-1].spaced):
                meaning = f"{lost[1] or lost[3] or 1}e{lost[2] or lost[4]}"
                yield f'"{_compact(tokens)}" is read as it stands. If a superscript was lost, write "{meaning}".'

    def _unit(self, said: Said) -> Iterator[str]:
        tokens = said.tokens
        first = next((i for i, token in enumerate(tokens) if token.kind == "name"), 0)
        names = [token for token in tokens if token.kind == "name"]
        if said.role == "definition" and first and all(t.text not in (*FUNCTIONS, *self._in_numbers) for t in names):
            head = re.sub(r"(\(1)?[(/*]*$", "", _compact(tokens[:first]))
            link, tail = _compact(tokens[:first])[len(head) :], _compact(tokens[first:])
            is_sum = any(token.text in "+-" and token.spaced for token in tokens[first:])
            new = [token.text for token in names if token.text not in self._declared]
            alone = [name for name in new if self._uses[name] == self._uses_in_values[name]]
            letters = all(UNIT_LETTER.fullmatch(token.text) for token in names) and "*" not in link
            is_spaced = not link and names[0].spaced
            is_unit = (
                (any(map(UNIT.fullmatch, alone)) and all(_may_be_unit(token.text) for token in names))
                or (len(alone) == len(names) and not link and is_word(alone[0]))
                or (len(alone) == len(names) and letters and (head != "1" or is_spaced) and bool(link or is_spaced))
                or (letters and is_spaced and bool(re.search(r"-1", tail)))
            )
            if (
                is_unit
                and head
                and not is_sum
                and not re.search(r"[-+(^]$|\d[-+]\d", head)
                and not re.search(r"[^^(][-+](?![123]\b)", tail)
            ):
                self._explained.update(new)
                unit = (new or [names[0].text])[-1]
                yield (
                    f'"{unit}" is read as a name in the model, and not as a unit. Did you mean "{said.subject} = '
                    f'{head}"? Convert all values to the same units, and put the unit after a "#".'
                )
            return
        for index, token in enumerate(tokens):
            before = [each for each in tokens[max(index - 2, 0) : index] if each.text != "/"]
            is_unit = self._is_new(token) and len(token.text) > 2 and bool(UNIT.fullmatch(token.text))
            if is_unit and before and before[-1].kind == "number":
                self._explained.add(token.text)
                yield (
                    f'"{token.text}" is read as a parameter, and not as a unit. Did you mean "{before[-1].text}" '
                    "alone? Convert all values to the same units, and leave the units out."
                )

    def _label(self, said: Said) -> Iterator[str]:
        tokens = said.tokens
        start = trailing_label(tokens)
        if start is None and len(tokens) > 1 and tokens[-1].spaced and is_word(tokens[-1].text):
            start = len(tokens) - 1
        if not start or not (tokens[start - 1].kind == "number" or tokens[start - 1].text == ")"):
            return
        label, names = _compact(tokens[start:]), [token for token in tokens[start:] if token.kind == "name"]
        if any(token.text in self._states or token.text in self._explained for token in names):
            return
        is_new = all(self._is_new(token) and self._uses[token.text] == 1 for token in names)
        is_numbered = bool(LABEL.fullmatch(label)) and any(map(str.isdigit, label))
        is_apart = tokens[start].spaced
        if (is_new and (is_apart or (is_numbered and tokens[start - 1].text == ")"))) or (
            is_apart and LABEL.fullmatch(label)
        ):
            self._explained.update(token.text for token in names if is_new)
            yield (
                f'"{label}" at the end is read as a factor. If it is a label, remove it, to leave '
                f'"{spelled(tokens[:start])}". If it is a factor, put "*" before it.'
            )

    def _marks(self, said: Said) -> Iterator[str]:
        texts = [token.text for token in said.tokens]
        for index, token in enumerate(said.tokens):
            name, following = token.text, texts[index + 1 : index + 4]
            if token.kind == "name" and following in (["*", "-", name], ["*", "+", name]):
                yield f'"{name}*{following[1]}{name}" is read as a product. If {name}* is a name, call it {name}_star.'
            if name == "e" and self._is_new(token) and following[:1] == ["^"] and self._uses["e"] == 1:
                yield f'"e" is read as a parameter. Did you mean exp(-3), or 2e-3, or the like? {_TO_KEEP.format("e")}'
            if token.kind == "number" and following[:1] == [","] and following[2:] in ([","], [")"]):
                after = said.tokens[index + 2]
                if after.kind == "number" and not after.spaced and _names(said.tokens):
                    yield f'"{name},{after.text}" is read as two numbers. {comma_in_number(said.tokens, index + 1)}'


def _may_be_unit(name: str) -> bool:
    return bool(UNIT.fullmatch(name) or UNIT_LETTER.fullmatch(name.rstrip("23")) or is_word(name))


def _names(tokens: list[Token]) -> list[str]:
    return [token.text for token in tokens if token.kind == "name" and token.text not in FUNCTIONS]


def _compact(tokens: list[Token]) -> str:
    return "".join(token.text for token in tokens)
