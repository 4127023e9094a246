"""Text as it is pasted from a paper: plain marks for typographic ones, and a refusal for what would be misread."""

import re
import unicodedata
from itertools import groupby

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
_TRAPS = {
    r"(?<![\w.^])[0-9]+[·⋅∙](?!10\s*[\^⁰¹²³⁴-⁹⁻])[0-9]+": 'could be a decimal or a product. Write it with "." or "*".',
    r"[×·⋅∙]\s*10[-−–][0-9]+": "looks like a power of ten that has lost its superscript. Write it as in 3e-4.",
    r"(?<=[0-9)\]}])\s+[(\[][0-9]+(\.[0-9]+)?[a-z]?[)\]]\s*$": 'looks like a label. Remove it, or add a "*".',
    r"\b[^\W\d]\w*[*∗]\s+[-−–+]\s": 'looks like a starred name. Call it something like N_star, or remove the "*".',
    r"\bπ[^\W\d_]+|(?<=[0-9])π[^\W\d_]+": 'would be one name. Put a "*" after the π.',
}
_STRAYS = {
    "√": "Write sqrt(...).",
    "|": "Write abs(...).",
    "\\": "LaTeX is not read: write a/b for a fraction, and beta for a Greek letter.",
    ".": "Remove it.",
}


def plain(line: str) -> str:
    for pattern, problem in _TRAPS.items():
        if match := re.search(pattern, line):
            raise ParseError(f'"{match[0].strip()[:40]}" {problem}')
    line = re.sub(r"_\{(\w+)\}", r"_\1", line).translate(_PLAIN)
    if not line.isascii():
        line = re.sub("^(\\s*\\w)\u0307(?=\\s*[=(])", r"\1'", unicodedata.normalize("NFD", line))  # Newton's dot
        line = "".join(f"^({''.join(run)})" if raised else "".join(run) for raised, run in groupby(line, _is_raised))
        # Bracket ½, or 1½ and x/½ would silently change their meaning when normalised.
        line = re.sub("[¼-¾⅐-⅞]", lambda fraction: f" {fraction[0]} ", line)
        line = unicodedata.normalize("NFKC", re.sub(r"(?<![0-9] )([¼-¾⅐-⅞])", r"(\1)", line))
    return line.translate(_PLAIN)


def stray(mark: str) -> ParseError:
    return ParseError(f"the character {mark!r} has no meaning here. {_STRAYS.get(mark, 'Start a comment with #.')}")


def _is_raised(mark: str) -> bool:
    return unicodedata.decomposition(mark).startswith("<super>")
