"""Split a line of model text into tokens."""

import re
import unicodedata
from typing import Literal, NamedTuple

from allee_sym._errors import ParseError

_LOOKALIKES = {
    "-": "−–—‐‑",
    "*": "×·⋅∙∗",
    "/": "÷⁄∕",
    "'": "′’‘´ʹ",
    "<=": "≤⩽",
    ">=": "≥⩾",
    "!=": "≠",
    "(": "[{",
    ")": "]}",
    "": "\ufeff\u200b\u200e\u200f\u2060\u00ad",
}
_PLAIN = str.maketrans({mark: plain for plain, marks in _LOOKALIKES.items() for mark in marks})
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = str.maketrans(_SUPERSCRIPTS, "0123456789-")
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
    for match in _TOKEN.finditer(_plain(line.partition("#")[0]).rstrip()):
        if match["stray"]:
            raise ParseError(f"the character {match['stray']!r} has no meaning in a model. Start a comment with #.")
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


def _plain(text: str) -> str:
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda run: f"^({run[0].translate(_LOWERED)})", text.translate(_PLAIN))
    # Bracket ½, or 1½ and x/½ would silently change their meaning when normalised.
    text = re.sub("[¼-¾⅐-⅞]", lambda fraction: f" {fraction[0]} ", text)
    return unicodedata.normalize("NFKC", re.sub(r"(?<![0-9] )([¼-¾⅐-⅞])", r"(\1)", text)).translate(_PLAIN)
