"""Split a line of model text into tokens."""

import re
from typing import Literal, NamedTuple

from allee_sym.model._pasted import plain, stray

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d]\w*)
      | (?P<mark>\*\*|<=|>=|!=|==|[-+*/^()=<>,;'])
      | (?P<stray>\S)
    )""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: Literal["number", "name", "mark"]
    text: str


def tokenize(line: str) -> list[Token]:
    """Return the tokens of one line, without its comment."""
    tokens = []
    for match in _TOKEN.finditer(plain(line.partition("#")[0]).rstrip()):
        if match["stray"]:
            raise stray(match["stray"])
        if match["number"]:
            tokens.append(Token("number", match["number"]))
        elif match["name"]:
            tokens.append(Token("name", match["name"]))
        else:
            tokens.append(Token("mark", "^" if match["mark"] == "**" else match["mark"]))
    return tokens


def spelled(tokens: list[Token]) -> str:
    """Write tokens out again, for a message."""
    text = "".join(f" {token.text} " if token.text in "+-=" else token.text for token in tokens).strip()
    return text if len(text) <= 60 else f"{text[:57]}..."
