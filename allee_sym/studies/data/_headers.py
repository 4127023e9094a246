"""Find a column by its name, which may carry a unit or the number of a replicate."""

import re

from allee_sym._errors import ModelError, suggestion

# R turns "N (cells/mL)" into "N..cells.mL.".
_UNIT = re.compile(r"(.*?\S)(?:\s*(?:\((.*)\)|\[(.*)\])|\.\.(.*)\.|(?:,| in| /) (.*))")
_NO_UNIT = re.compile(r"(?i)\b(s\.?[de]\.?m?|std|stdev|err|error|var|variance|ci|cv|lower|upper)\b|^(min|max)$")
_LOGARITHM = re.compile(r"(?i)(?<![a-z])(log|ln|lg)(?![a-z])")
_REPLICATE = r"(?:rep|replicate|repl|run|trial|flask|well|tube|culture|bottle|jar)[\s_.#-]*(?:\d+|[a-z])"


def loose(name: str) -> str:
    """Letter case and spaces do not count in a column's name."""
    return "".join(name.split()).casefold()


def without_unit(name: str) -> str:
    found = _UNIT.fullmatch(name) if len(name) < 200 else None
    unit = "".join(filter(None, found.groups()[1:])) if found else ""
    is_unit = not _NO_UNIT.search(unit) or unit == "min"
    return found[1] if found and is_unit and not re.fullmatch(rf"(?i){_REPLICATE}|\d", unit) else name


def is_logarithm(name: str) -> bool:
    return bool(_LOGARITHM.search(name[len(without_unit(name)) :]))


def columns_named(header: list[str], name: object) -> list[int]:
    """The closest spelling wins."""
    for fold in (str, loose):
        for trim in (str, without_unit):
            if found := [i for i, each in enumerate(header) if fold(trim(each)) == fold(str(name))]:
                return found
    return []


def find_column(header: list[str], name: object) -> int | None:
    found = columns_named(header, name)
    if len(found) > 1:
        raise ModelError(
            f'{len(found)} columns could be "{name}". Rename all but one. If they are replicates, say so by a list, as '
            f'in columns={{"{name}": ["{name}"]}} (--columns {name}={name}+).'
        )
    return found[0] if found else None


def require_column(header: list[str], name: object) -> int:
    found = find_column(header, name)
    if found is None:
        raise ModelError(f'There is no column "{name}". {suggestion(str(name), header, "columns")}')
    return found


def replicates_of(header: list[str], name: str) -> tuple[list[int], bool]:
    """Return the columns that number a name, and whether they say that they are replicates. N1 and N2 may be stages."""
    stem, gap = re.escape(name), r"[\s_.#(\[-]*"
    said = rf"(?i){stem}{gap}{_REPLICATE}[)\]]?|{_REPLICATE}{gap}{stem}[)\]]?" if name else f"(?i){_REPLICATE}"
    numbered = rf"{stem}(?:{gap}(?:[rR]?\d+)|[\s_.(-]+[A-Ha-h])[)\]]?"
    for pattern in (said, numbered) if name else (said,):
        plain = [(each, without_unit(each), re.sub(r"\s*[(\[].*?[)\]]", "", each, count=1)) for each in header]
        if found := [i for i, forms in enumerate(plain) if any(re.fullmatch(pattern, each) for each in forms)]:
            return found, pattern == said
    return [], True
