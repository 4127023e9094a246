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
    r"[×·⋅∙]\s*10[-−–][0-9]+": "looks like a power of ten that has lost its superscript. Write 10^-4 for 10⁻⁴.",
    r"(?<=[0-9)\]}])\s+[(\[][0-9]+(\.[0-9]+)?[a-z]?[)\]]\s*$": "looks like a label. If it is one, remove it.",
    r"\b[^\W\d]\w*[*∗]\s+[-−–+]\s": (
        "looks like a starred name. If it is one, give it a name of its own, as N_star for N*. A negative factor needs "
        "brackets, as in a*(-b)."
    ),
    r"\bπ[^\W\d_]+|(?<=[0-9])π[^\W\d_]+": (
        'would be one name. Put a "*" after the π, and add the line "π = 4*atan(1)", since π is an ordinary name.'
    ),
}
# By the text round the mark, which stands at the @.
_STRAYS = {
    r"@√": "Write sqrt(...), with all that is under the root inside the brackets.",
    r"@\|": "Write abs(...).",
    r"@\\": "Write (a)/(b) for a fraction, and beta for a Greek letter.",
    r"\((?i:eqn?)@\.|@\.\s*\([\w.]+\)\s*$": 'Put a label after a "#", with no full stop before it.',
    r"@\.\.": "Write every term out.",
    r"@\.(\s*$|[*/^])": "Remove it.",
    r"@\.": 'Write "*" if it marks a product, or "_" if it is part of a name.',
    r"[0-9]\s*@%": 'Write a percentage as a fraction, 0.05 for 5%. A comment starts with "#".',
    r"@[±~]": "Give one value.",
    r"@(:=|≈|≡|≔)": 'Write "=".',
    r"@&": "Separate statements with commas.",
}


def plain(line: str) -> str:
    line = re.sub(r"(?<![.\s])\s*\.\s*$", "", line)  # the full stop of a sentence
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


def stray(line: str, position: int) -> ParseError:
    marked = f"{line[:position]}@{line[position:]}"
    general = 'Write the formula without it, or, if the rest of the line is only a remark, start that with "#".'
    advice = next((advice for pattern, advice in _STRAYS.items() if re.search(pattern, marked)), general)
    return ParseError(f"the character {line[position]!r} has no meaning here. {advice}")


def _is_raised(mark: str) -> bool:
    return unicodedata.decomposition(mark).startswith("<super>")
