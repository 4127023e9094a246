"""Split a line of model text into tokens."""

import re
from typing import Literal, NamedTuple

from allee_sym.model.text._pasted import plain, stray

TIME = "t"
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d]\w*)
      | (?P<mark>\*\*|<=|>=|!=|==|[-+*/^()=<>,;'])
      | (?P<stray>\S)
    )""",
    re.VERBOSE,
)
_EVENT = re.compile(r"(?:^|;)\s*at\s[^;:]*$")


class Token(NamedTuple):
    kind: Literal["number", "name", "call", "mark"]
    text: str
    spaced: bool = False  # a space comes before it


def tokenize(line: str) -> list[Token]:
    """Return the tokens of one line, without its comment."""
    tokens = []
    for match in _TOKEN.finditer(plain(line.partition("#")[0]).rstrip()):
        spaced = match[0][0].isspace()
        if match["stray"] == ":" and _EVENT.search(match.string[: match.start("stray")]):
            tokens.append(Token("mark", ":", spaced))
            continue
        if match["stray"]:
            raise stray(match.string, match.start("stray"))
        if match["number"]:
            tokens.append(Token("number", match["number"], spaced))
        elif match["name"]:
            tokens.append(Token("name", match["name"], spaced))
        else:
            tokens.append(Token("mark", "^" if match["mark"] == "**" else match["mark"], spaced))
    return tokens


def spelled(tokens: list[Token]) -> str:
    """Write tokens out again, for a message."""
    text = ""
    for previous, token in zip([None, *tokens], tokens, strict=False):
        is_apart = token.spaced and previous is not None and "mark" not in (previous.kind, token.kind)
        text += f" {token.text} " if token.text in "+-=" else " " * is_apart + token.text
    text = text.strip()
    return text if len(text) <= 60 else f"{text[:57]}..."
