"""What an Excel number format says about the meaning of the number under it."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache, partial

from allocate.files.tables.sheet import DATE, Exact, exact
from allocate.model.values.units import hours_per_failure, is_time_unit

# The built-in formats that matter, by their number in the Office Open XML standard.
BUILT_IN = {
    **dict.fromkeys([9, 10], "0%"),
    **dict.fromkeys([*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)], "yyyy"),
    **dict.fromkeys([*range(18, 22), *range(32, 36), 45, 46, 47], "h:mm"),
}

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)


def percentage(share: float) -> Exact:
    return Exact(f"{Decimal(repr(share)).scaleb(2):f}%")


def with_shown_unit(shown: str) -> Callable[[float], str]:
    """A format such as `0 "years"` shows the user a unit, which then belongs to the value."""
    unit = shown.strip()
    if is_time_unit(unit) or hours_per_failure(unit) or unit == "%":
        return partial(exact, unit=f" {unit}")
    return exact


@lru_cache(maxsize=256)
def cell_maker(code: str) -> Callable[[float], str]:
    code = code[:255].partition(";")[0]
    symbols = _LITERAL.sub("", code).lower().replace("general", "")
    if "%" in symbols:
        return percentage
    if re.search("[yd]|mmm", symbols):
        return lambda _: DATE
    if re.search("[hs]|mm", symbols):
        return lambda days: exact(float(f"{days * 24:.12g}"), " h")
    return with_shown_unit("".join(quoted + escaped for quoted, escaped in _LITERAL.findall(code)))
