"""How wide TeX will set a formula, and where it may break one."""

import re
from collections.abc import Iterator
from functools import lru_cache

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|.", re.DOTALL)
_SCRIPT = 0.75
_OPERATORS = ("+", "-", "=", "<", ">", r"\leq", r"\geq", r"\neq", r"\;")
_FUNCTIONS = "log exp sin cos tan cot tanh sinh cosh min max"
# In ems, for Computer Modern, and a little generous.
_WIDTHS = {
    **dict.fromkeys(("+", "-", r"\times", r"\cdot", r"\wedge", r"\vee"), 1.25),
    **dict.fromkeys(("=", "<", ">", r"\leq", r"\geq", r"\neq", r"\Rightarrow", r"\Leftrightarrow"), 1.5),
    **dict.fromkeys((r"\left", r"\right", ",", ".", "|", "i", "j", "l", "t", r"\ ", r"\;", r"\,"), 0.35),
    **dict.fromkeys((r"\mathit", r"\text", r"\operatorname", r"\hat", r"\bar", r"\tilde", r"\displaystyle", " "), 0),
    **dict.fromkeys("mwMW", 1.0),
    **{"\\" + name: 0.5 * len(name) + 0.2 for name in _FUNCTIONS.split()},
    **{r"\sqrt": 1.0, r"\ldots": 1.3, r"\dots": 1.3},
}


@lru_cache(maxsize=4096)
def ems(latex: str) -> float:
    """Return an estimate of a formula's width on one line."""
    return _run(iter(_TOKEN.findall(latex)))


def _run(tokens: Iterator[str]) -> float:
    """Measure up to the end of a group, or of a matrix."""
    rows = [[0.0]]
    for token in tokens:
        if token == "}" or token.startswith(r"\end{"):
            break
        if token == "&":
            rows[-1].append(0.0)
        elif token == r"\\":
            rows.append([0.0])
        else:
            rows[-1][-1] += _item(token, tokens)
    columns = max(map(len, rows))
    return sum(max(row[j] for row in rows if j < len(row)) for j in range(columns)) + (columns - 1)


def _item(token: str, tokens: Iterator[str]) -> float:
    if token == "{" or token.startswith(r"\begin{"):
        return _run(tokens)
    if token == r"\frac":
        return max(_item(next(tokens, ""), tokens), _item(next(tokens, ""), tokens)) + 0.3
    if token in ("^", "_"):
        return _SCRIPT * _item(next(tokens, ""), tokens)
    return _WIDTHS.get(token, 0.85 if token.lstrip("\\")[:1].isupper() else 0.65 if token[:1] == "\\" else 0.54)


def roomy_matrices(latex: str) -> str:
    """Set the fractions in a matrix at full size."""

    def roomy(match: re.Match[str]) -> str:
        entries = match[0].replace("&", r"& \displaystyle").replace("\\\\", r" \\[3ex] \displaystyle ")
        return entries.replace("}", r"}\displaystyle ", 1) if r"\frac" in match[0] else match[0]

    return re.sub(r"\\begin\{matrix\}.*?\\end\{matrix\}", roomy, latex) if r"\&" not in latex else latex


def breakable(latex: str, room: float) -> str:
    """Let TeX break a long formula inside its brackets, and after them, as it does after a plus sign.

    A short one is kept in one piece.
    """
    if ems(latex) <= room / 2:
        return f"{{{latex}}}" if re.search(r"[-+=<>]|\\[lgn]eq", latex) else latex
    tokens = _TOKEN.findall(latex)
    opened: list[int] = []
    depth = digits = 0
    for index, token in enumerate(tokens):
        depth += (token == "{" or token.startswith(r"\begin{")) - (token == "}" or token.startswith(r"\end{"))
        digits = digits + 1 if token.isdigit() else 0
        if depth:
            continue
        if token == r"\left":
            opened.append(index)
        elif token == r"\right" and opened:
            start = opened.pop()
            inside = "".join(tokens[start + 2 : index])
            if tokens[start + 1] == "(" and ems(inside) > room / 3:  # nothing breaks between \left and \right
                size = "bigg" if r"\frac" in inside else "big"
                tokens[start], tokens[index] = rf"\{size}l", rf"\{size}r"
            gap, following = (*tokens[index + 2 : index + 4], "", "")[:2]
            if gap == " " and following not in _OPERATORS:
                tokens[index + 1] += r"\allowbreak"
        elif token in (r"\ ", r"\,") or (token == r"\;" and tokens[index + 1 : index + 2] == [" "]) or digits == 30:
            tokens[index], digits = token + r"\allowbreak ", 0
    return "".join(tokens)
