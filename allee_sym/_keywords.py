"""Keywords that have an older spelling, which keeps working."""

from typing import Any

from allee_sym._errors import ModelError


def either(**spellings: Any) -> Any:
    """Return the value given under a keyword or its older spelling, in that order, or None if neither was given."""
    (name, value), (older, older_value) = spellings.items()
    if value is not None and older_value is not None:
        raise ModelError(f"{older} is an older spelling of {name}, and both were given. Give {name} alone.")
    return older_value if value is None else value
