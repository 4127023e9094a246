"""Find the mathematics in LaTeX, and cut it into statements. Nothing is expanded, and no other file is opened."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from allee_sym._errors import ParseError
from allee_sym.model.text import located

RELATIONS = ("=", "<", ">", "<=", ">=", "!=", r"\in")
OPENING, CLOSING = ("(", "[", "{", r"\{"), (")", "]", "}", r"\}")
OPERATORS = ("+", "-", "*", "/")
BREAKS = ("\\\\", "\n", "&", r"\quad")
_DISPLAYS = "equation|align|alignat|flalign|eqnarray|gather|multline|displaymath|math|numcases|empheq|IEEEeqnarray"
_MATH = re.compile(
    rf"\\begin\{{({_DISPLAYS})\*?\}}.*?\\end\{{\1\*?\}}|(?<!\\)\\\[.*?\\\]|\$\$.*?\$\$|(?P<inline>(?<!\\)\$[^$]*\$|\\\(.*?\\\))",
    re.DOTALL,
)
_DROPPED = re.compile(
    r"\\(?:label|tag|hspace|vspace|phantom|hphantom|color|intertext|shortintertext)\*?\s*\{(?:[^{}]|\{[^{}]*\})*\}"
    r"|\\(?:left|right|[bB]igg?[lr]?)\s*\.|\\left\s*\\(?:\{|lbrace)(?=\s*\\begin)"
    r"|\\(?:left|right|[bB]igg?[lrm]?|nonumber|notag|(?:display|text|script)style|limits|rm|it|bf|ensuremath|allowbreak)(?![A-Za-z])"
    r"|(?<!\\)\\[,;:! \[\]()]|\$|~"
)
_TOKEN = re.compile(
    r"\\\\(?:\[[^\]]*\])?|\\(?:begin|end)\s*\{[A-Za-z]+\*?\}|\\(?:text[a-z]*|mbox|operatorname\*?)\s*\{[^{}]*\}|\\mathrm\s*\{\s*[A-Za-z]{2,}\s*\}"
    r"|\\[A-Za-z]+|\\.|[0-9]+(?:\.[0-9]+)?|\.[0-9]+|:=|=:|[<>!]=|[^ \t]",
    re.DOTALL,
)
_SAME = {
    "*": r"\cdot \times \ast \star × · ∗",
    "/": r"\div",
    "-": "− –",
    "'": r"\prime ′ ’",
    "=": r":= =: \equiv \coloneqq \triangleq",
    "<=": r"\le \leq \leqslant ≤",
    ">=": r"\ge \geq \geqslant ≥",
    "!=": r"\ne \neq ≠",
    "<": r"\lt",
    ">": r"\gt",
    "|": r"\vert \lvert \rvert",
    "[": r"\lbrack",
    "]": r"\rbrack",
    r"\{": r"\lbrace",
    r"\}": r"\rbrace",
    "\\\\": r"\cr \newline",
    r"\quad": r"\qquad",
    r"\frac": r"\dfrac \tfrac \cfrac \nicefrac",
}
_PLAIN = {mark: plain for plain, marks in _SAME.items() for mark in marks.split()}
_LINKS = ("and", "where", "with", "here", "subject to", "for", "assuming", "reference values")


class Token(NamedTuple):
    text: str  # words of text come as "text:..."
    line: int
    start: int
    end: int


class Source:
    def __init__(self, text: str, name: str | None) -> None:
        text = re.sub(r"\r\n?", "\n", text)
        self.text, self.name = re.sub(r"(?<!\\)[%#][^\n]*", "", text), name
        self._ends = [match.start() for match in re.finditer("\n", self.text)]

    def line_at(self, place: int) -> int:
        return bisect(self._ends, place - 1) + 1

    def error(self, first: Token, last: Token, problem: str) -> ParseError:
        """Quote the text between two tokens, and say where it is."""
        column = first.start - self.text.rfind("\n", 0, first.start)
        quoted = " ".join(self.text[first.start : last.end].split())[:60]
        return located(f'"{quoted}", at column {column}, {problem}', self.name, first.line)

    def statements(self) -> Iterator[tuple[bool, list[Token]]]:
        """Yield each statement, after whether it stands within a sentence."""
        start = max(self.text.find(r"\begin{document}"), 0)
        found = [(bool(each["inline"]), *each.span()) for each in _MATH.finditer(self.text, start)]
        gaps = zip(
            [start, *(end for *_, end in found)], [*(begin for _, begin, _ in found), len(self.text)], strict=True
        )
        for begin, end in gaps if not start else ():  # a fragment may have equations with nothing round them
            text = self.text[begin:end]
            if "=" in text and not (found and re.search(r"(?<![\\{A-Za-z])[A-Za-z]{2,} +[A-Za-z]{2,}", text)):
                found.append((False, begin, end))
        for is_inline, begin, end in sorted(found, key=lambda each: each[1]):
            yield from ((is_inline, each) for each in _statements(self._tokens(begin, end)))

    def _tokens(self, begin: int, end: int) -> list[Token]:
        def blank(match: re.Match[str]) -> str:
            return re.sub(r"[^\n]", " ", match[0])

        text = re.sub(
            r"(\\begin\s*\{(?:array|alignat\*?|alignedat|numcases|empheq|IEEEeqnarray)\})((?:\[[^\]]*\])?\s*\{(?:[^{}]|\{[^{}]*\})*\})",
            lambda match: match[1] + " " * len(match[2]),
            self.text[begin:end],
        )
        text = re.sub(r"\\\\|" + _DROPPED.pattern, lambda match: match[0] if match[0] == "\\\\" else blank(match), text)
        tokens = []
        for match in _TOKEN.finditer(text):
            word = re.sub(r"\s+", "", match[0]) if match[0].startswith((r"\begin", r"\end")) else match[0]
            if re.match(r"\\(text|mbox|operatorname|mathrm).*\}", word, re.DOTALL):
                word = "text:" + " ".join(word[word.index("{") + 1 : -1].split())
                word = word[5:] if word[5:] in (",", ";", ".") else word
            word = "\\\\" if word.startswith("\\\\") else _PLAIN.get(word, word)
            tokens.append(Token(word, self.line_at(begin + match.start()), begin + match.start(), begin + match.end()))
        return [
            each._replace(text=word)
            for each in tokens
            for word in {"text:": (), "text:real": (r"\in", r"\R")}.get(each.text, (each.text,))
        ]


def _statements(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    """A line break, a comma or a wide space ends a statement only if another follows."""
    pieces = list(_pieces(tokens))
    current: list[Token] = []
    for index, (mark, piece) in enumerate(pieces):
        following = pieces[index + 1][1] if index + 1 < len(pieces) else piece
        listed = takewhile(lambda later: later[0].text == ",", pieces[index + 1 : index + 40])  # as in a, b > 0
        begins = piece[0].text not in (*RELATIONS, *OPERATORS) and (
            has_relation(piece) or following[0].text in RELATIONS or any(has_relation(each) for _, each in listed)
        )
        is_whole = has_relation(current) and current[-1].text not in (*RELATIONS, *OPERATORS)
        if is_whole and _is_label(piece) and mark.text != "\n":
            continue
        if is_whole and (
            begins or (mark.text in (",", ";") and any(has_relation(each) for _, each in pieces[index:][:20]))
        ):
            yield current
            current = []
        is_joined = (
            not current or mark.text in ("\n", "&") or {current[-1].text, piece[0].text} & {*RELATIONS, *OPERATORS}
        )
        current += piece if is_joined else [mark, *piece]
    yield from [current] * bool(current)


def _pieces(tokens: Sequence[Token]) -> Iterator[tuple[Token, list[Token]]]:
    """Yield the stretches between possible breaks, each after the strongest mark before it."""
    depth, mark, piece = 0, Token("\n", 0, 0, 0), list[Token]()
    blocks: list[bool] = []  # for each open environment, whether it is a formula by cases
    for token in tokens:
        if token.text.startswith(r"\begin"):
            is_cases = bool(piece) or bool(depth) or (mark.text in ("\n", "&") and _awaits(tokens, token))
            blocks.append(is_cases and not re.search("split|aligned|gathered", token.text))
            if not blocks[-1]:
                continue
            depth += 1
            token = token._replace(text=r"\begin")
        elif token.text.startswith(r"\end"):
            if not (blocks and blocks.pop()):
                token = token._replace(text="\n")
            else:
                depth -= 1
                token = token._replace(text=r"\end")
        depth += (token.text in OPENING) - (token.text in CLOSING)
        is_link = token.text.startswith("text:") and (
            token.text[5:].strip(",.:").lower() in _LINKS or (token.text.endswith(":") and not piece)  # a row's title
        )
        if depth <= 0 and (token.text in (*BREAKS, ",", ";", ".") or is_link):
            yield from [(mark, piece)] * bool(piece)
            mark = token if piece or mark.text in ("\n", "&") else mark
            piece = []
        elif any(blocks) or token.text not in BREAKS:
            piece.append(token)
    yield from [(mark, piece)] * bool(piece)


def _awaits(tokens: Sequence[Token], token: Token) -> bool:
    before = [each.text for each in tokens[: tokens.index(token)][-8:] if each.text not in BREAKS]
    return bool(before) and before[-1] in (*RELATIONS, *OPERATORS)


def has_relation(tokens: Sequence[Token]) -> bool:
    return any(token.text in RELATIONS for token in outside_brackets(tokens))


def outside_brackets(tokens: Sequence[Token]) -> Iterator[Token]:
    depth = 0
    for token in tokens:
        depth += (token.text in (*OPENING, r"\begin")) - (token.text in (*CLOSING, r"\end"))
        if not depth:
            yield token


def split(tokens: Sequence[Token], *marks: str) -> list[list[Token]]:
    cuts = {token for token in outside_brackets(tokens) if token.text in marks}
    parts: list[list[Token]] = [[]]
    for token in tokens:
        parts += [[]] * (token in cuts)
        parts[-1] += [token] * (token not in cuts)
    return parts


def _is_label(piece: Sequence[Token]) -> bool:
    """An equation's number, or words about it, set apart at its end."""
    text = "".join(token.text for token in piece)
    return (
        bool(re.fullmatch(r"\((?:[A-Z]\.?)?[0-9.]+[a-z]?\)|\(?text:[^=<>]*?\)?", text))
        and len(piece) <= 6
        and (text[0] == "(" or len(piece) == 1)
    )
