"""Users' words and names in LaTeX. Whatever they hold, they stay text."""

import re
import unicodedata
from functools import lru_cache

_LOWER_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
_OTHER_GREEK = "upsilon phi chi psi omega varepsilon varphi Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = frozenset(f"{_LOWER_GREEK} {_OTHER_GREEK}".split())
_NAME = re.compile(r"\\?(?P<base>[^\W\d_]+)(?:_?(?P<index>[0-9]+))?(?:_\{?(?P<label>[^\W_]+)\}?)?")
_ACCENTED = re.compile(r"(?P<name>.+?)_?(?P<accent>hat|bar|tilde)")
_BACKSLASHED = {mark: "\\" + mark for mark in "#$%&_{}"}
_IN_TEXT = _BACKSLASHED | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
}
_SIGNS = {"−": "-", "≤": r"\leq ", "≥": r"\geq ", "≠": r"\neq ", "≈": r"\approx ", "∞": r"\infty ", "′": r"{}'"}
_SUBSCRIPTS = {chr(0x2080 + digit): f"{{}}_{digit}" for digit in range(10)}
# MathJax reads no commands inside \text, so these go back into mathematics, where both it and TeX know them.
_IN_MATH = _BACKSLASHED | {"\\": r"\backslash ", "^": r"\hat{\ }", "~": r"\sim ", "<": "<", ">": ">", "|": "|"}


def one_line(text: str) -> str:
    """Return text with a space for each line end or other control character."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def words_latex(text: str) -> str:
    """Return text that TeX prints as it stands."""
    marks = (_IN_TEXT.get(mark) or (f"${s}$" if (s := _symbol(mark)) else mark) for mark in one_line(text))
    unjoined = re.sub(r"([-,'])(?=\1)", r"\1{}", "".join(marks))  # TeX would join these into other marks
    return re.sub(r'"([^"]*)"', r"``\1''", unjoined)


def words_in_math(text: str) -> str:
    """Return text that both TeX and MathJax print as it stands inside a formula."""
    pieces: list[str] = []
    run = ""
    for mark in one_line(text):
        if command := _IN_MATH.get(mark) or _symbol(mark):
            pieces, run = [*pieces, run and rf"\text{{{run}}}", command], ""
        else:
            run += mark
    return "".join([*pieces, run and rf"\text{{{run}}}"])


@lru_cache(maxsize=4096)
def name_latex(name: str) -> str:
    """Return a symbol's name as a paper would have it: C1 and r_max get subscripts, and Khat gets a hat."""
    accented = _ACCENTED.fullmatch(name)
    if accented and (match := _NAME.fullmatch(accented["name"])) and _is_one_letter(match["base"]):
        return rf"\{accented['accent']}{{{_word(match['base'])}}}{_subscript(match)}"
    match = _NAME.fullmatch(name)
    if match is None or (name.startswith("\\") and match["base"] not in GREEK):
        return f"{{{words_in_math(name)}}}"
    return _word(match["base"]) + _subscript(match)


def _subscript(match: re.Match[str]) -> str:
    parts = [_word(part) for part in (match["index"], match["label"]) if part]
    return f"_{{{','.join(parts)}}}" if parts else ""


def _is_one_letter(letters: str) -> bool:
    return len(letters) == 1 or letters in GREEK


def _word(letters: str) -> str:
    if letters in GREEK:
        return "\\" + letters
    spelled = "".join(_symbol(mark) or (mark if mark.isascii() else rf"\text{{{mark}}}") for mark in letters).rstrip()
    return spelled if len(letters) == 1 or letters.isdigit() else rf"\mathit{{{spelled}}}"


def _symbol(mark: str) -> str | None:
    """Return the mathematics for a Greek letter or a sign, which pdflatex cannot read as it is."""
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", unicodedata.name(mark, ""))
    if match is None:
        return _SIGNS.get(mark) or _SUBSCRIPTS.get(mark)
    name = match[2].replace("LAMDA", "LAMBDA").lower()
    name = name.capitalize() if match[1] == "CAPITAL" else name
    return f"\\{name} " if name in GREEK else {"Eta": "H", "Rho": "P", "Chi": "X"}.get(name, name[0])
