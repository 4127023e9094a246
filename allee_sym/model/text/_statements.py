"""Cut model text into statements, and a statement into its parts."""

import re
from collections.abc import Iterator
from itertools import pairwise

from allee_sym._errors import ParseError
from allee_sym.model.text._advice import comma_in_number
from allee_sym.model.text._declaration import at_line
from allee_sym.model.text._tokens import Token, spelled, tokenize

KEYWORDS = ("real", "assume", "init")
_DERIVATIVE = re.compile(r"(\w+) '(?: \( t \))?|(\w+) \( t \) '|d ?(\w+)(?: \( t \))? / d ?t|d / d ?t (\w+)")
_OPERATORS = ("+", "-", "*", "/", "^")


def lines_of(text: str) -> list[str]:
    return re.split("\r\n|[\n\r\x85\u2028\u2029]", text)


def statements_in(text: str, source: str | None) -> Iterator[tuple[int, list[Token]]]:
    """Yield each statement after the number of its first line."""
    found: list[tuple[int, list[Token]]] = []
    is_open = False
    for number, line in enumerate(lines_of(text), start=1):
        code = line.partition("#")[0].rstrip()
        with at_line(source, number):
            if "\ufffd" in code:
                raise ParseError("this line is not valid Unicode. Save the file as UTF-8.")
            first, *others = split(tokenize(code.removesuffix("\\")), ";")
        if found and first and (is_open or _continues(found[-1][1], first)):
            found[-1][1].extend([first[0]._replace(spaced=True), *first[1:]])
            first = []
        found += [(number, each) for each in (first, *others) if each]
        is_open = code.endswith("\\")
    for number, tokens in found:
        tokens = tokens[:-1] if tokens[1:] and tokens[-1].text == "," else tokens
        yield from ((number, each) for each in (_several(tokens) if rate_in(tokens) else [tokens]))


def _continues(before: list[Token], line: list[Token]) -> bool:
    """A line with no "=" is no statement of its own, unless a keyword starts it."""
    if any(token.text == "=" for token in line) or line[0].text in KEYWORDS:
        return False
    return before[-1].text in (*_OPERATORS, "=", "(", ",", "else") or line[0].text in (*_OPERATORS, ")", "if", "else")


def _several(tokens: list[Token]) -> list[list[Token]]:
    """A rate may be followed by a comma and another statement."""
    first, *others = split(tokens, ",")
    found = [first]
    for part in others:
        if any(token.text == "=" for token in part) and part[0].kind == "name":
            found.append(part)
        else:
            found[-1] += [Token("mark", ","), *part]
    return found


def rate_in(tokens: list[Token]) -> tuple[str, list[Token]] | None:
    """Return the state and its rate, if this is a differential equation."""
    end = next((index for index, token in enumerate(tokens[:12]) if token.text == "="), 0)
    derivative = _DERIVATIVE.fullmatch(" ".join(token.text for token in tokens[:end]))
    return derivative and (next(filter(None, derivative.groups())), tokens[end + 1 :])


def split(tokens: list[Token], separator: str) -> list[list[Token]]:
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


def items(tokens: list[Token]) -> list[list[Token]]:
    """Split a list at its commas, and refuse a decimal comma."""
    found = split(tokens, ",")
    comma = -1
    for before, after in pairwise(found):
        comma += len(before) + 1
        are_comparisons = all(any(t.text in ("<", "<=", ">", ">=", "!=") for t in each) for each in (before, after))
        if before and after and before[-1].kind == after[0].kind == "number" and not are_comparisons:
            raise ParseError(f"there is a comma after the number {before[-1].text}. {comma_in_number(tokens, comma)}")
    return found[:-1] if len(found) > 1 and not found[-1] else found


def assignment(tokens: list[Token], example: str) -> tuple[str, list[str] | None, list[Token]]:
    """Return the name on the left, what it has in brackets if anything, and the right side."""
    left = split(tokens, "=")[0]
    head = re.fullmatch(r"([^\W\d]\w*)(?: \( (0|[^\W\d]\w*(?: , [^\W\d]\w*)*) \))?", " ".join(t.text for t in left))
    if not head or len(left) == len(tokens):
        raise ParseError(f'"{spelled(tokens)}" is not a statement. Write something like "{example}".')
    return head[1], head[2].split(" , ") if head[2] else None, tokens[len(left) + 1 :]
