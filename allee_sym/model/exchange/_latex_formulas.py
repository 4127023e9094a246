"""Translate one LaTeX formula into model text. A letter is a name, and names side by side are a product."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import sympy as sp

from allee_sym._errors import ParseError
from allee_sym.algebra.polynomials import NONNEGATIVE
from allee_sym.algebra.prover import proof_from
from allee_sym.model.display import GREEK
from allee_sym.model.exchange._latex_tokens import BREAKS, CLOSING, OPENING, RELATIONS, Source, Token, split
from allee_sym.model.text import FUNCTIONS, FURTHER_FUNCTIONS, TIME, parse_expression, truth
from allee_sym.model.values import MAX_NESTING

_CALLS = {name: name for name in (*FUNCTIONS, *FURTHER_FUNCTIONS)}
_CALLS |= {"arctan": "atan", "arcsin": "asin", "arccos": "acos", "sgn": "sign"}
_WAVES = ("sin", "cos", "tan")
_FONTS = {rf"\{name}" for name in ("mathrm", "mathit", "mathbf", "mathcal", "mathsf", "mathscr", "boldsymbol", "bm")}
_ACCENTS = {
    r"\bar": "bar",
    r"\overline": "bar",
    r"\hat": "hat",
    r"\widehat": "hat",
    r"\tilde": "tilde",
    r"\widetilde": "tilde",
}
_FENCES = {"|": ("|", "abs"), r"\lfloor": (r"\rfloor", "floor"), r"\lceil": (r"\rceil", "ceil")}
_ENDS = ("+", "-", ",", "", *RELATIONS, *CLOSING, r"\rfloor", r"\rceil")
_ADVICE = {
    **dict.fromkeys(
        (r"\sum", r"\prod", r"\dots", r"\ldots", r"\cdots"), "stands for terms that are not there. Write every one out."
    ),
    **dict.fromkeys(
        (r"\partial", r"\nabla", r"\int"), "is not supported: a model has ordinary differential equations only."
    ),
    r"\ddot": "is a second derivative. Make the first derivative a state of its own.",
    r"\dot": 'is a derivative, which can stand only on the left of "=".',
    r"\pm": "has two meanings. Give one sign.",
    r"\%": "is not read. Write a percentage as a fraction.",
}


@dataclass
class Names:
    """What the left sides of all the statements have said."""

    states: set[str] = field(default_factory=set)
    functions: set[str] = field(default_factory=set)
    valued: set[str] = field(default_factory=set)
    time: str = TIME
    plain_e: Token | None = None
    raised_e: Token | None = None


class FormulaReader:
    def __init__(
        self, tokens: Sequence[Token], source: Source, names: Names, depth: int = 0, in_wave: bool = False
    ) -> None:
        self.tokens, self._source, self._names, self.place = list(tokens), source, names, 0
        self._depth, self._in_wave, self._in_bars = depth, in_wave, False

    def whole(self) -> str:
        text = self._sum()
        if self.next:
            raise self.error(self.place, 'is out of place. Is a bracket, an operator or a "\\\\" missing?')
        return text

    @property
    def next(self) -> str:
        return self.tokens[self.place].text if self.place < len(self.tokens) else ""

    def take(self, *wanted: str) -> str:
        text = self.next if not wanted or self.next in wanted else ""
        self.place += bool(text)
        return text

    def error(self, first: int, problem: str) -> ParseError:
        last = len(self.tokens) - 1
        return self._source.error(
            self.tokens[min(first, last)], self.tokens[min(max(first, self.place - 1), last)], problem
        )

    def _inner(self, tokens: Sequence[Token], in_wave: bool = False) -> str:
        if self._depth > MAX_NESTING or not tokens:
            raise self.error(
                self.place - 1, f"is nested more than {MAX_NESTING} deep." if tokens else "ends an empty bracket."
            )
        return FormulaReader(tokens, self._source, self._names, self._depth + 1, self._in_wave or in_wave).whole()

    def _sum(self) -> str:
        text = self.take("+", "-") + self._product()
        while self.next in ("+", "-"):
            text += f" {self.take()} {self.take('+', '-')}{self._product()}"
        return text

    def _at_end(self) -> bool:
        return self.next in _ENDS or (self.next == "|" and self._in_bars)

    def _product(self) -> str:
        start, text, is_below = self.place, self._power(), False
        while not self._at_end():
            operator, second = self.take("*", "/"), self.place
            is_number = self.next[:1] in "0123456789." and self.next != ""
            factor = self.take("-") + self._power()
            if not operator and is_below:
                raise self.error(start, r"can be read in two ways, as a/bc can. Write it with \frac, or add brackets.")
            if not operator and is_number and self.tokens[second - 1].text not in (*CLOSING, "|"):
                raise self.error(
                    second - 1,
                    r"could be a subscript, a power, one number or a product. Write x_{2}, x^{2}, 2000 or \cdot.",
                )
            text, is_below = f"{text}{operator or '*'}{factor}", operator == "/"
        return text

    def _power(self) -> str:
        start = self.place
        is_e = self.next == "e" and [each.text for each in self.tokens[start + 1 : start + 2]] == ["^"]
        is_upright = [each.text for each in self.tokens[start : start + 5]] == [r"\mathrm", "{", "e", "}", "^"]
        if (is_e or is_upright or self.next == "text:e") and not self._is_starred(start + 1 + 3 * is_upright):
            self.place += 2 + 3 * is_upright
            exponent = self._script()
            if is_e and exponent.isdigit() and self._names.plain_e:
                return f"e^{exponent}"
            self._names.raised_e = self._names.raised_e or (self.tokens[start] if is_e else None)
            return f"exp({exponent})"
        base = self._atom()
        if not self.take("^"):
            return base
        if [each.text for each in self.tokens[self.place : self.place + 4 : 1]][1::2] == ["(", ")"]:
            self.place += 5
            raise self.error(
                start, "could be a label or a power. Write a label as a subscript, and a power with no brackets."
            )
        return f"{'(e)' if base == 'e' else base}^({self._script()})"

    def _is_starred(self, place: int) -> bool:
        return [each.text for each in self.tokens[place : place + 4]][1:] in (["{", "*", "}"],) or [
            each.text for each in self.tokens[place : place + 2]
        ] == ["^", "*"]

    def _script(self) -> str:
        return self._inner(self.argument(is_script=True))

    def argument(self, is_script: bool = False) -> list[Token]:
        """Return what a command takes: a group in braces, or else one character or command."""
        start = self.place
        if self.next == "{":
            return self.group()
        if not self.next or self.next in _ENDS:
            self.place += 1
            raise self.error(start - 1, "lacks its argument. Put that in braces.")
        token = self.tokens[start]
        if token.text[0].isdigit() and token.text[1:]:
            if is_script:
                self.place += 1
                raise self.error(
                    max(start - 2, 0), f"raises or lowers only one digit in LaTeX. Write {{{token.text}}}."
                )
            self.tokens[start] = token._replace(text=token.text[1:], start=token.start + 1)
            return [token._replace(text=token.text[0])]
        self.place += 1
        return [token, *self._with_braces()] if token.text in _FONTS else [token]

    def _with_braces(self) -> list[Token]:
        start = self.place
        self.argument()
        return self.tokens[start : self.place]

    def group(self) -> list[Token]:
        """Return what stands within the brackets that open here."""
        start, depth = self.place, 0
        while self.next:
            depth += (self.next in (*OPENING, r"\begin")) - (self.next in (*CLOSING, r"\end"))
            self.place += 1
            if not depth:
                opening, closing = self.tokens[start].text, self.tokens[self.place - 1].text
                if closing != dict(zip(OPENING, CLOSING, strict=True)).get(opening, r"\end"):
                    raise self.error(start, "opens and closes with different brackets. Make them match.")
                return self.tokens[start + 1 : self.place - 1]
        raise self.error(start, "opens a bracket that is never closed. Close it.")

    def _atom(self) -> str:
        start, text = self.place, self.next
        if text[:1] in tuple("0123456789.") and text != ".":
            self.place += 1
            after = self.tokens[self.place : self.place + 3]
            if (
                "".join(each.text for each in after[:2]).lower() in ("e-", "e+")
                and after[2:]
                and after[2].text.isdigit()
                and after[2].end - self.tokens[start].end == 2 + len(after[2].text)
            ):
                self.place += 3
                raise self.error(
                    start, r"could be a number, or hold a parameter e. Write \times 10^{...}, or add spaces."
                )
            return text
        if text in OPENING:
            return f"({self._inner(self.group())})"
        if text == r"\begin":
            return self._cases(self.group(), start)
        if self.take(r"\frac"):
            top, bottom = self.argument(), self.argument()
            if _is_differential(top) and _is_differential(bottom) and self._inner(bottom).endswith(f"*{TIME}"):
                raise self.error(start, _ADVICE[r"\dot"])
            return f"(({self._inner(top)})/({self._inner(bottom)}))"
        if self.take(r"\sqrt"):
            index = self._inner(self.group()) if self.next == "[" else "2"
            return f"(({self._inner(self.argument())})^(1/({index})))"
        if text in _FENCES:
            self.place += 1
            outer, self._in_bars, self._depth = self._in_bars, text == "|", self._depth + 1
            inside = self._sum() if self._depth <= MAX_NESTING else ""
            if not self.take(_FENCES[text][0]):
                raise self.error(start, "is never closed, or is nested too deeply.")
            self._in_bars, self._depth = outer, self._depth - 1
            return f"{_FENCES[text][1]}({inside})"
        if text.startswith(("\\", "text:")) and (call := _CALLS.get(text.removeprefix("text:").lstrip("\\"))):
            return self._call(call)
        return self._named()

    def _call(self, name: str) -> str:
        start = self.place
        self.place += 1
        base = self._script() if name == "log" and self.take("_") else None
        power = self._script() if self.take("^") else None
        if power is not None and power.startswith("-"):
            raise self.error(start, r"could be an inverse or a reciprocal. Write \arctan or the like, or a \frac.")
        if self.next in OPENING:
            arguments = ", ".join(self._inner(each, name in _WAVES) for each in split(self.group(), ","))
        else:
            outer, self._in_wave, self._depth = self._in_wave, name in _WAVES, self._depth + 1
            factors: list[str] = []
            while (
                not self._at_end()
                and self.next not in ("*", "/")
                and self.next.lstrip("\\") not in _CALLS
                and self._depth <= MAX_NESTING
            ):
                factors.append(self._power())
            self._in_wave, self._depth = outer, self._depth - 1
            if not factors or self.next == "/" or (factors[1:] and not (name in _WAVES and factors[-1] == TIME)):
                raise self.error(start, f"leaves it open how far the argument of {name} goes. Put that in brackets.")
            arguments = "*".join(factors)
        text = f"{name}({arguments})" if base is None else f"(log({arguments})/log({base}))"
        return text if power is None else f"({text}^({power}))"

    def name(self) -> str | None:
        """Read a letter with its accents, subscript, star and primes, if one comes next."""
        start, text = self.place, self.next
        if text in _FONTS or text in _ACCENTS:
            self.place += 1
            inside = self.argument()
            stem = self._word(inside, start)
            stem += f"_{_ACCENTS[text]}" if text in _ACCENTS else ""
        elif (stem := _letters(text)) and stem[0].isalpha():
            self.place += 1
        else:
            return None
        subscript = star = ""
        while self.next == "_" or self._is_starred(self.place):
            if self.take("_"):
                subscript += "_" + self._word(self.argument(is_script=True), start)
            else:
                self.place += 4 if self.tokens[self.place + 1].text == "{" else 2
                star = "_star"
        return stem + subscript + star

    def _word(self, tokens: Sequence[Token], start: int) -> str:
        kept = [each.text for each in tokens if each.text not in (*_FONTS, "{", "}")]
        parts = ["_" if each in (",", "_") else each if each.isdigit() else _letters(each) for each in kept]
        if not parts or not all(parts):
            problem = "has a subscript that is a formula. Write each equation out. Steps in time are not supported."
            raise self.error(
                start, problem if "_" in (each.text for each in self.tokens[start : self.place]) else "is not a name."
            )
        return "".join(parts)

    def _named(self) -> str:
        start, names = self.place, self._names
        if (name := self.name()) is None:
            text = self.take() or self.tokens[-1].text
            if text.startswith("text:"):
                raise self.error(start, 'is text within a formula. Remove it, or put it after a "%".')
            usual = (
                "is not known. Write it out in plain LaTeX."
                if text[1:].isalpha()
                else "is out of place, or lacks what should follow it."
            )
            raise self.error(start, _ADVICE.get(text, usual))
        if self.next == "'":
            self.place += 1
            if name in names.states:
                raise self.error(start, _ADVICE[r"\dot"])
            name += "_prime"
        if name == TIME != names.time:
            raise self.error(start, f"cannot be a name: time, which is {names.time} here, is t in a model. Rename it.")
        name = TIME if name == names.time else name
        if name == "pi" and self._in_wave and name not in names.valued:
            return "(4*atan(1))"
        names.plain_e = names.plain_e or (self.tokens[start] if name == "e" else None)
        return (
            self._applied(name, start) if self.next == "(" or (name in names.functions and self.next == "[") else name
        )

    def _applied(self, name: str, start: int) -> str:
        """Tell a call from a product."""
        opening, names = self.place, self._names
        parts = split(self.group(), ",")
        inside = [self._inner(each) for each in parts]
        if name in names.functions:
            return f"{name}({', '.join(inside)})"
        if name in names.states and inside == [TIME]:
            return name
        if name in names.states and inside[0].startswith(f"{TIME} -"):
            raise self.error(start, "is a delay, which is not supported.")
        if name not in names.valued and (parts[1:] or inside[0].isidentifier() or inside == ["0"]):
            fix = f"Give its formula, as in {name}(x) = ..., or write a product with no brackets."
            raise self.error(start, f"reads as a function, but {name} has no formula. {fix}")
        if name not in names.valued and name in ("H", "Theta") and inside[0].startswith(f"{TIME} -"):
            raise self.error(start, r"could be a step or a product. Write \operatorname{heaviside}, or add \cdot.")
        self.place = opening
        return name

    def _cases(self, tokens: Sequence[Token], start: int) -> str:
        values, tests = [], []
        for row in split([each for each in tokens if each.text != "\n"], "\\\\"):
            value, *rest = [
                each for each in split(row, "&", r"\quad", ",", ";", ".", "text:if", "text:for", "text:when") if each
            ] or [[]]
            words = [each.text for part in rest for each in part]
            if value:
                values.append(self._inner(value))
                is_last = not words or (
                    len(words) == 1 and words[0][5:].strip(".,").lower() in ("otherwise", "else", "elsewhere")
                )
                tests.append("" if is_last else " and ".join(map(self._test, rest)))
        if not values[1:] or "" in tests[:-1] or (tests[-1] and not _cover_everything(tests)):
            raise self.error(start, r"does not give a value for every case. End it with a row for \text{otherwise}.")
        earlier = "".join(f"{value} if {test} else " for value, test in zip(values[:-1], tests, strict=False))
        return f"({earlier}{values[-1]})"

    def _test(self, tokens: Sequence[Token]) -> str:
        words = []
        for part, link in zip(
            split(tokens, "text:and", "text:or"),
            [*(each.text[5:] for each in tokens if each.text in ("text:and", "text:or")), ""],
            strict=True,
        ):
            marks = [each.text for each in part if each.text in RELATIONS]
            if not marks or r"\in" in marks:
                raise self._source.error(tokens[0], tokens[-1], "is not a comparison. Write the case as in 0 < x < 1.")
            sides = [self._inner(each) for each in split([e for e in part if e.text not in BREAKS], *RELATIONS)]
            pairs = zip(pairwise(sides), marks, strict=True)
            joined = " and ".join(f"{a} {mark * (1 + (mark == '='))} {b}" for (a, b), mark in pairs)
            words += [f"({joined})", link]
        return f"({' '.join(words).strip()})"


def _letters(text: str) -> str:
    """Return what a token spells as part of a name, or nothing."""
    if text.startswith("text:"):
        return text[5:] if text[5:].isalnum() else ""
    if text.startswith("\\"):
        plain = "l" if text == r"\ell" else text[1:] if text[1:] in GREEK else text.removeprefix(r"\var")
        return (
            plain
            if plain in GREEK or text == r"\ell"
            else text[1:]
            if text in (r"\max", r"\min")
            else "inf" * (text == r"\infty")
        )
    return text if text.isalpha() else ""


def _is_differential(tokens: Sequence[Token]) -> bool:
    return [each.text for each in tokens if each.text not in (*_FONTS, "{", "}")][:1] in (["d"], ["text:d"])


def _cover_everything(tests: Sequence[str]) -> bool:
    """Papers leave out the single points at which cases meet, and take time and states not to be negative."""
    whole = truth(parse_expression(f"({' or '.join(tests)})", sp.Symbol)).replace(sp.Lt, sp.Le).replace(sp.Gt, sp.Ge)
    signs = tuple((each, NONNEGATIVE) for each in sorted(whole.free_symbols, key=str))
    return whole is sp.true or bool(proof_from((), whole, signs, 1))
