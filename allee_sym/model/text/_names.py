"""What the spelling of a name suggests: a word, or several names run together."""

import re
from collections.abc import Collection, Iterator

from allee_sym.model.display import GREEK

_SHORT_GREEK = frozenset(["eps", "lam", "sig", "alp", "gam", "del", "kap", "vartheta", "varrho"])
_LETTER = re.compile(rf"(?:{'|'.join(sorted(GREEK | _SHORT_GREEK))}|[^\W\d_])(?:_?[0-9]+)?")
_LABEL = re.compile(r".*(max|min|on|off|in|out|tot|cat|ext|eff|app|inf|opt|crit|sat|flux|decay|delay|ity|ncy|prey)")
_LONGEST, _MOST_PIECES = 24, 6


def is_greek(name: str) -> bool:
    return name in GREEK or name in _SHORT_GREEK


def is_word(name: str) -> bool:
    """Tell whether a name reads as a word of prose, as "prey" does and "beta" and "rx" do not."""
    is_spoken = re.fullmatch("[A-Z]?[a-z]{3,}", name) and re.search("[aeiou]", name)
    return bool(is_spoken) and not is_greek(name)


def is_one_name(name: str) -> bool:
    """Tell whether a name is a Greek letter's, or has a usual ending, as Vmax, kon and decay have."""
    return is_greek(name) or (len(name) > 2 and bool(_LABEL.fullmatch(name)))


def products(name: str, known: Collection[str], states: Collection[str]) -> list[tuple[str, ...]]:
    """Return the ways to read a name as letters and `known` names side by side, the likeliest first."""
    if len(name) > _LONGEST or is_one_name(name):
        return []

    def splits(rest: str, room: int) -> Iterator[tuple[str, ...]]:
        if not rest:
            yield ()
        for end in range(1, len(rest) + 1) if room else ():
            head = rest[:end]
            if head != name and (head in known or _LETTER.fullmatch(head)):
                yield from ((head, *tail) for tail in splits(rest[end:], room - 1))

    def new(pieces: tuple[str, ...]) -> int:
        return sum(piece not in known for piece in pieces)

    def is_likely(pieces: tuple[str, ...]) -> bool:
        # Any word falls into letters, so a second new letter needs more to show for it, as in baNP or caxy.
        stands_out = pieces[-2] in states or (pieces[-1][0].isupper() and "".join(pieces[:-1]).islower())
        return new(pieces) <= 1 + stands_out

    return sorted(filter(is_likely, splits(name, _MOST_PIECES)), key=lambda pieces: (len(pieces), new(pieces)))
