"""Numbers as people type them in cells, and which decimal mark a file uses."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

from allocate.files.tables.headers import Column, Kind
from allocate.files.tables.sheet import Exact, Sheet
from allocate.model.values.units import hours_in, ordinary

Mark = Literal["point", "comma"]

_CURRENCY = r"(?:US|[ACR])?\$|[€£¥₹]|USD|EUR|GBP|CHF|CAD|AUD|JPY"
CURRENCY = re.compile(_CURRENCY)
_CELL = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<currency>{_CURRENCY})? ?"
    r"(?P<digits>[.,]?\d(?:[\d.,'’]|(?<=\d) (?=\d{3}(?!\d)))*)"
    r"(?:[eE](?P<exponent>[-+]?\d{1,3})(?!\d)"
    r"| ?[x×*·] ?10(?:\^|\*\*|(?=-))\(?(?P<power>[-+]?\d{1,3})\)?)?"
    r" ?(?P<unit>.*)",
    re.ASCII,
)
_PLAIN = re.compile(r"\d{1,30}(?:\.\d{1,2}|\.\d{4,30})?", re.ASCII)
_WHOLE = re.compile(r"(\d{1,30})(?:[.,]00?)?", re.ASCII)
_STORED = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?) ?(.*)", re.ASCII)
_LONGEST = 100


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '’])(?:\d{{3}}(?P=gap))*\d{{3}}"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    return re.compile(rf"(?P<whole>{grouped}{indian}|\d*)(?:[{decimal}](?P<fraction>\d*))?")


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}


@dataclass(slots=True)
class Typed:
    """A number as it reads with each decimal mark; None where it cannot be read so."""

    point: str | None
    comma: str | None
    unit: str = ""

    @property
    def shows(self) -> Mark | None:
        """The only decimal mark with which this is a number."""
        return "point" if self.comma is None else "comma" if self.point is None else None

    @property
    def is_doubtful(self) -> bool:
        return self.point != self.comma and self.shows is None


def typed_number(cell: str, kind: Kind) -> Typed | None:
    """None where the cell does not hold a number."""
    if isinstance(cell, Exact):
        stored = _STORED.fullmatch(cell)
        return Typed(stored[1], stored[1], stored[2]) if stored else None
    if kind == "count" and (whole := _WHOLE.fullmatch(cell)):
        return Typed(whole[1], whole[1])
    if _PLAIN.fullmatch(cell):
        return Typed(cell, None if "." in cell else cell)
    match = _CELL.fullmatch(" ".join(ordinary(cell).split())) if len(cell) < _LONGEST else None
    if match is None or (match["currency"] and match["unit"]) or match["unit"].startswith(":"):
        return None
    exponent = match["exponent"] or match["power"]
    unit = match["unit"] or match["currency"] or ""
    # Nobody groups thousands in a probability or in front of an exponent.
    may_group = not (exponent or unit == "%" or kind == "probability")
    point, comma = (_numeral(match["digits"], mark, may_group) for mark in _GRAMMARS)
    if point is None and comma is None:
        return None
    sign, tail = match["sign"].strip("+"), f"e{exponent}" if exponent else ""
    return Typed(point and sign + point + tail, comma and sign + comma + tail, unit)


def _numeral(digits: str, mark: str, may_group: bool) -> str | None:
    match = _GRAMMARS[mark].fullmatch(digits)
    if match is None or (not may_group and re.search("[.,]", match["whole"])):
        return None
    whole = re.sub(r"\D", "", match["whole"]) or "0"
    return f"{whole}.{match['fraction']}" if match["fraction"] else whole


def decimal_mark(
    sheet: Sheet, columns: list[tuple[Column, dict[int, Typed | None]]]
) -> tuple[Mark | None, str, bool]:
    """The mark, the start of a clause that says what shows it, and whether it is worth saying."""
    shown: Counter[Mark] = Counter()
    first: dict[Mark, str] = {}
    doubtful: list[tuple[Column, Typed]] = []
    for column, numbers in columns:
        for row, typed in numbers.items():
            if typed and (mark := typed.shows):
                shown[mark] += 1
                if mark not in first:
                    first[mark] = f"{sheet.place(row, column.index)} has"
            elif typed and typed.is_doubtful:
                doubtful.append((column, typed))
    mark = shown.most_common(1)[0][0] if shown else _evident_mark(sheet, doubtful)
    return mark, first.get(mark or "point", ""), mark == "comma" or bool(mark and doubtful)


def _evident_mark(sheet: Sheet, doubtful: list[tuple[Column, Typed]]) -> Mark | None:
    """The two cases in which only one reading is written in practice."""
    has_points = sheet.delimiter == "," or sheet.is_frame
    if has_points and all("." in (typed.point or "") for _, typed in doubtful):
        return "point"
    # 80,000 hrs: whole thousands of hours, spelled in English.
    whole_thousands = all(
        (typed.comma or "").endswith(".000")
        and len(unit := typed.unit or column.unit or "") > 1
        and hours_in(unit) == 1
        for column, typed in doubtful
    )
    # Semicolons go with decimal commas, and a header may be English whatever the figures are.
    in_doubt = sheet.delimiter == ";" and not all(typed.unit for _, typed in doubtful)
    return "point" if whole_thousands and not in_doubt else None
