"""What to tell the author of text that cannot be read.

People follow advice to the letter. So a mended text is offered outright only where the text has one likely meaning;
otherwise each reading is given with its condition.
"""

import re
from collections.abc import Collection

from allee_sym.model.text._names import is_word, products
from allee_sym.model.text._tokens import TIME, Token, spelled

LABEL = re.compile(r"\((?:(?i:eqn?|equation)\.?)?(?:[A-Z]{0,2}\.?\d+(?:\.\d+)*[a-z]?'?|[ivx]{1,4}|[IVX]{2,4}|[a-h])\)")
UNIT = re.compile(
    r"(?:per_?)?(?i:(?:sec|second|minute|hr|hour|day|wk|week|month|yr|year|generation|ind|indiv|individual|cell|capita"
    r"|hectare|acre|lit(?:re|er)|gram|tonne|mole?|percent)s?|mins|annum|ha|cfu|ppm)"
    r"|[kmμun]g|[kcmμ]m[23]?|[mμud][lL]|[mμun](?:mol|M)|ms|mV"
)
UNIT_LETTER = re.compile("[dhsymgLlM]")
_PROSE = frozenset(["and", "or", "if", "else", "for", "when", "where", "with", "per", "to", "at", "in", "mod"])
_LACKING = re.compile(
    r"(?i:log_?\d+|lg|log1p|expm1|(?:a|ar|arc)?(?:sin|cos|tan|cot|sec|csc)h?|atan2|sign|sgn|pow|power|heav(?:iside)?"
    r"|step|floor|ceil(?:ing)?|round|mod|erfc?|cbrt|root|hill|if|ifelse|piecewise|sigmoid|logistic|sum|delay|diff)"
)
_REMARK = 'Put a label, a unit or a remark after a "#".'
_SAME_UNITS = 'Convert all values to the same units, write the number alone, and put the unit after a "#".'


def trailing_label(tokens: list[Token]) -> int | None:
    """Return where a closing bracket such as (3), (A.1) or (prey) opens, if the statement ends with one."""
    texts = [token.text for token in tokens[-8:]]
    if texts[-1:] != [")"] or "(" not in texts:
        return None
    start = len(tokens) - 1 - texts[::-1].index("(")
    is_plain = all(token.kind != "mark" or token.text == "'" for token in tokens[start + 1 : -1])
    return start if is_plain and start < len(tokens) - 2 else None


def label_here(tokens: list[Token], position: int) -> str | None:
    """Return the advice for an equation's number that starts here, or after a comma here."""
    start = trailing_label(tokens)
    if not start or start != position + (tokens[position].text == ","):
        return None
    label = "".join(token.text for token in tokens[start:])
    is_numbered = LABEL.fullmatch(label) and label != "(0)" and any(map(str.isdigit, label))
    if (LABEL.fullmatch(label) and tokens[start].spaced and label != "(x)") or (is_numbered and label[1].isdigit()):
        return f'"{label}" looks like a label, such as an equation\'s number. If it is one, remove it.'
    return None


def comma_in_number(tokens: list[Token], comma: int) -> str:
    """Return the advice for the comma between two numbers."""
    end = comma
    while end + 1 < len(tokens) and tokens[end].text == "," and tokens[end + 1].kind == "number":
        end += 2
    text = "".join(token.text for token in tokens[comma - 1 : end])
    thousands, decimal = text.replace(",", ""), text.replace(".", "").replace(",", ".")
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?", text):
        is_either = re.fullmatch(r"\d+,(?!000)\d+", text)
        other = f', or "{decimal.rstrip("0")}" if it marks decimals' if is_either else ""
        return f'Write "{thousands}" if the comma marks thousands{other}.'
    if re.fullmatch(r"(\d+|\d{1,3}(\.\d{3})+),\d+([eE][-+]?\d+)?", text) and not tokens[comma + 1].spaced:
        return f'Write "{decimal}" for a decimal.'
    return "Give each name one number, with a point for decimals and no mark for thousands."


def missing_operator(tokens: list[Token], position: int, is_ambiguous: bool) -> str:
    """Return the advice for two things side by side, the second at `position`."""
    previous, following = tokens[position - 1 : position + 1]
    before, after = previous.text, following.text
    between = f'an operator is missing between "{before}" and "{after}".'
    around = " ".join(token.text for token in tokens[max(position - 2, 0) : position + 6])
    if label := label_here(tokens, position):
        return label
    if power := re.match(r"([\d.]+) [xX] 10 (?:\^ )?(?:\( )?(- )?(\d+)?", around + " "):
        meant = f"{power[1]}e{'-' * bool(power[2])}{power[3]}" if power[3] else f"{power[1]}*10"
        return f'"{before}" is a name, and not a sign for times. For the number, write "{meant}".'
    if previous.kind == following.kind == "number":
        if re.match(r"/ \d", " ".join(token.text for token in tokens[position + 1 : position + 3])):
            fraction = spelled(tokens[position : position + 3])
            return f'{between} For a mixed fraction, write "({before} + {fraction})".'
        return f"{between} Write a number with no spaces and no marks for thousands, as in 25000.5. {_REMARK}"
    if word := next((each for each in (before, after) if each in _PROSE), None):
        remedy = {"and": "Separate statements with commas.", "per": _SAME_UNITS}.get(
            word, f"Give each statement a line. {_REMARK}"
        )
        remedy = 'Write a switch as in "h*N if N > A else 0".' if word in ("if", "else", "when") else remedy
        return f'"{word}" has no meaning here. {remedy}'
    if tokens[0].kind == "number" and any(UNIT.fullmatch(each) or is_word(each) for each in (before, after)):
        return f"{between} If this is a unit or a remark: {_SAME_UNITS[0].lower()}{_SAME_UNITS[1:]}"
    if following.kind == "number":
        if previous.kind != "name":
            return f'{between} Add "^" if it is a power, or "*" if it is a factor. {_REMARK}'
        return (
            f'{between} Write "{before}^{after}" if it is a power, "{before}{after}" if it is a subscript, or '
            f'"({after}*{before})" if it is a factor. {_REMARK}'
        )
    if is_ambiguous:
        return _two_ways(tokens, position)
    if is_word(after):
        return f'{between} Add a "*" if {after} is a factor, or a "_" if it is a subscript. {_REMARK}'
    return f'{between} For a product, write "{before}*{after}".'


def _two_ways(tokens: list[Token], position: int) -> str:
    shown = spelled(tokens[max(position - 3, 0) : position + 1])
    return (
        f'"{shown}" can be read in two ways, as a/b c can be a/(b*c) or (a/b)*c, and a^b c can be a^(b*c) or (a^b)*c. '
        'Add both the "*" and the brackets.'
    )


def not_a_function(
    tokens: list[Token], opening: int, end: int, states: Collection[str], functions: Collection[str]
) -> str:
    """Return the advice for a name that is followed by the bracket from `opening` to `end`."""
    name, inside = tokens[opening - 1].text, tokens[opening + 1 : end - 1]
    bracket = spelled(tokens[opening:end])
    call, listed = name + bracket, f"The functions are {', '.join(functions)}."
    if name in functions:
        return (
            f'"{name}" is a name in this model, so it cannot be a function too. Rename it, or write "{name}*{bracket}".'
        )
    if name.lower() in functions:
        return f'"{name}" is not a function. Write "{name.lower()}{bracket}".'
    if base := re.fullmatch(r"(?i:log)_?(\d+)", name):
        return f'there is no function {name}. Write "(log{bracket}/log({base[1]}))".'
    if _LACKING.fullmatch(name):
        return f"there is no function {name}. Write it out with these: {', '.join(functions)}."
    if name in states and inside[0].text == TIME:
        return f'"{call}" reads as a delay, which is not supported.'
    if name in states and bracket == "(0)":
        return f'"{call}" cannot stand in a formula. Give it a name, such as {name}0, and add "init {name} = {name}0".'
    if bracket == f"({TIME})":
        return f'{name} has no equation. Give it one, or its formula in t on a line "{name}(t) = ...".'
    problem = f'"{call}" reads as a function call, but {name} is not a function.'
    own = f'If {name} stands for a function, give its formula on a line such as "{name}(x) = ...".'
    if function := next((each for each in functions if name.endswith(each)), None):
        return f'{problem} If it ends in the function {function}, put a "*" before "{function}{bracket}". {own}'
    if len(inside) == 1 or inside[0].text == TIME or _has_several(inside):
        product = " If it is a factor, add the sign for times." if len(inside) == 1 else ""
        return f"{problem} {own}{product} {listed}"
    if opening > 1 and tokens[opening - 2].text in ("/", "^"):
        mark = tokens[opening - 2].text
        return (
            f'{problem} For a product, write "{mark}({name}*{bracket})" if the bracket belongs after the "{mark}", '
            f'and otherwise "{mark}{name}*{bracket}". {own}'
        )
    pieces = next((each for each in products(name, states, states) if each[-1] in states), None)
    if pieces and name not in states:
        return f'{problem} If it stands for "{"*".join(pieces)}*{bracket}", write that. {own}'
    return f'{problem} Write "{name}*{bracket}" for a product. {own} {listed}'


def _has_several(tokens: list[Token]) -> bool:
    depth = 0
    for token in tokens:
        depth += (token.text == "(") - (token.text == ")")
        if token.text == "," and not depth:
            return True
    return False


def bare_function(tokens: list[Token], position: int) -> str:
    """Return the advice for the name of a function, just before `position`, that has no bracket after it."""
    name = tokens[position - 1].text
    following = tokens[position].text if position < len(tokens) else ""
    if name == "min" and tokens[0].kind == "number":
        return f'"min" is a function, and units are not read. {_SAME_UNITS}'
    if following == "^" and name != "exp":
        return f'"{name}" is a function. A power goes after its bracket, as in {name}(x)^2, and tan^-1 is atan.'
    return f'"{name}" is a function. Write "{name}(...)", or choose another name.'
