"""The figures of each row. Where two columns say the same thing, they must agree."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from allocate import numerals
from allocate.files.parts.columns import HIERARCHY_KEYS, ask
from allocate.files.parts.lines import TOLERANCE, Line, agree
from allocate.files.tables.headers import Column, is_percent, stated_time
from allocate.files.tables.table import Table
from allocate.model.keys.improvement import RATING_KEYS
from allocate.model.values.units import parse_number, parse_probability, parse_rate, parse_time

# Tools write 0 for these where nothing was entered.
_NEVER_ZERO = (*RATING_KEYS, "part_count", "allocation_weight")
_USUAL_RATE_UNITS = ("/h", "FPMH", "FIT", "/year")
_NEAR_ONE = ("reliability", "availability", "max_reliability")
_TIME_IN_TITLE = re.compile(
    r"(?:reliabilit(?:y|ies) (?:at|over|for)|mission(?: time| duration| length)?(?: of| ?[:=])?)"
    r" ([1-9]\d*(?:\.\d{1,2})? ?[a-z]+)",
    re.IGNORECASE,
)
_PARSERS: dict[str, Callable[[object], float]] = {"time": parse_time, "rate": parse_rate}


@dataclass(frozen=True)
class _Figure:
    """A value, and half a unit of its last digit."""

    value: float
    slack: float

    @classmethod
    def of(cls, text: Any, parse: Callable[[object], float]) -> "_Figure":
        value = parse(text)
        written = Decimal(text.split()[0].removesuffix("%"))
        if not written:
            return cls(value, 0.0)
        half = Decimal(5).scaleb(int(written.as_tuple().exponent) - 1)
        return cls(value, abs(value * float(half / written)))

    def shows(self, exact: float) -> bool:
        """Whether this is the other value, rounded for display."""
        close = math.isclose(self.value, exact, rel_tol=1e-9)
        return close or abs(self.value - exact) <= self.slack * (1 + 1e-9)


class Figures:
    def __init__(self, table: Table, lines: list[Line], mission: float | None) -> None:
        self.table, self.mission = table, mission
        self.lines = {line.row: line for line in lines}
        self.columns: dict[str, Column] = {}
        self.holds_at_one_mission = False

    def read(self) -> None:
        table = self.table
        table.columns = [self._with_evident_unit(column) for column in table.columns]
        for column in sorted(table.columns, key=lambda each: (each.key != "quantity", each.rank)):
            if column.key not in ("name", "id", *HIERARCHY_KEYS):
                self._take(column, table.values(column))
        self._share_extended_rates()
        self._check_percentages()
        self._check_stated_times()
        self._apply_flags()
        self._apply_operating_times()
        self._keep_one_failure_figure()

    def _with_evident_unit(self, column: Column) -> Column:
        """An MTBF beside a bare rate shows the rate's unit; every row is then held to it."""
        mtbf = next((each for each in self.table.columns if each.key == "mtbf"), None)
        if column.key != "failure_rate" or column.unit is not None or mtbf is None:
            return column
        reported = len(self.table.problems)
        times = self.table.values(mtbf)
        rates = self.table.values(replace(column, unit="/h"))
        del self.table.problems[reported:]
        for row in sorted(times.keys() & rates.keys()):
            try:
                numeral, hours = rates[row].split()[0], parse_time(times[row])
                if float(numeral) > 0:
                    units = (
                        u
                        for u in _USUAL_RATE_UNITS
                        if agree(parse_rate(f"{numeral} {u}") * hours, 1)
                    )
                    return replace(column, unit=next(units, None))
            except (ValueError, AttributeError):
                continue
        return column

    def _take(self, column: Column, values: dict[int, Any]) -> None:
        key = column.key
        first = self.columns.setdefault(key, column)
        for row, value in values.items():
            if key in _NEVER_ZERO and value == "0":
                continue
            own = self.lines[row].values
            earlier = own.setdefault(key, value)
            if (
                first is not column
                and None not in (earlier, value)
                and not _same(earlier, value, column)
            ):
                self._disagreement(row, first, column, earlier, value)

    def _disagreement(self, row: int, one: Column, other: Column, said: Any, but: Any) -> None:
        advice = (
            f'Clear the wrong one, or leave out a column with --columns "{other.header}=ignore".'
        )
        copies = self.lines[row].count("quantity")
        first, second = (Line(row, "", {c.key: v}).hazard() for c, v in ((one, said), (other, but)))
        if first and second and first[0] == second[0] and copies > 1:
            (low, _), (high, whole) = sorted([(first[1], one.header), (second[1], other.header)])
            if agree(high, low * copies):
                advice = f'"{whole}" seems to be for all {copies:g} copies. '
                advice += f'If so, give --columns "{whole}=ignore".'
        self.table.complain(
            row, one, f'is {said}, which disagrees with {but} under "{other.header}". {advice}'
        )

    def _share_extended_rates(self) -> None:
        """A rate for all the copies on a line becomes the rate of one."""
        if (column := self.columns.pop("extended_failure_rate", None)) is None:
            return
        rates = {}
        for row, line in self.lines.items():
            if "extended_failure_rate" in line.values:
                rates[row] = text = line.values.pop("extended_failure_rate")
                rate, copies = _number(text, parse_rate), line.count("quantity")
                if isinstance(text, dict):
                    self.table.complain(row, column, "is a range. Give it for one copy.")
                elif rate > 0 and copies > 1:
                    rates[row] = f"{rate / copies * 1e6:.15g} FPMH"
        self._take(replace(column, field=self.table.vocabulary.fields["failure_rate"]), rates)
        self.table.notices.append(f'"{column.header}" is divided by the quantity on each row.')

    def _check_percentages(self) -> None:
        for key, column in self.columns.items():
            if key == "duty_cycle":
                self._check_duty_cycles(column)
            if key not in _NEAR_ONE or not is_percent(column.unit or ""):
                continue
            for row, cell in self.table.cells_of(column):
                value = self.lines[row].values[key]
                if "%" not in cell and 0 < _number(value) <= 0.01:
                    advice = (
                        f'Write it as a percentage, or give --columns "{column.header}={key} (1)".'
                    )
                    self.table.complain(
                        row, column, f"is {cell}, which here means {value}. {advice}"
                    )

    def _check_duty_cycles(self, column: Column) -> None:
        cells = list(self.table.cells_of(column))
        if column.rank >= 0 and is_percent(column.unit or "") and cells:
            shares = (_number(self.lines[row].values["duty_cycle"]) for row, _ in cells)
            if all(each <= 0.01 for each in shares) and not any("%" in cell for _, cell in cells):
                doubt = "percentages, or shares since none is above 1"
                ask(self.table, column, doubt, "duty_cycle (%)", "duty_cycle (1)")
        for row, line in self.lines.items():
            value = line.values.get("duty_cycle")
            if column.rank >= 0 and _number(value) > 1 and "%" not in str(value):
                doubt = f"{value}% or {value} times the system's hours"
                ask(self.table, column, doubt, "duty_cycle (%)", "duty_cycle", row=row)
                return

    def _check_stated_times(self) -> None:
        for key in ("reliability", "unreliability", "max_reliability"):
            column = self.columns.get(key)
            if column is None:
                continue
            if not (hours := stated_time(column.unit or "") or self._time_in_titles(column)):
                continue
            self.mission, self.holds_at_one_mission = self.mission or hours, True
            if not math.isclose(hours, self.mission):
                self.table.complain(
                    self.table.header.row,
                    column,
                    f"is for {numerals.hours(hours)}, but the mission is "
                    f"{numerals.hours(self.mission)}. Change the mission, or give MTBFs instead.",
                )

    def _time_in_titles(self, column: Column) -> float | None:
        if column.rank < 0 or not self.columns.keys().isdisjoint(("failure_rate", "mtbf")):
            return None
        found = (_TIME_IN_TITLE.search(text) for text in self.table.titles())
        return next((stated_time(each[1]) for each in found if each), None)

    def _apply_flags(self) -> None:
        if "improvable" in self.columns:
            for line in self.lines.values():
                if line.values.pop("improvable", None) == "false":
                    line.values["fixed"] = "true"
        column = self.columns.get("in_system")
        if column is not None and column.rank > 0 and "includ" in column.header.lower():
            rows = (n for n, line in self.lines.items() if line.values.get("in_system") == "false")
            if (row := next(rows, None)) is not None:
                doubt = "that the part is in the system, or only that it may be improved"
                ask(self.table, column, doubt, "in_system", "improvable", row=row)

    def _apply_operating_times(self) -> None:
        """Hours of use within the mission are a duty cycle."""
        if (column := self.columns.get("operating_time")) is None:
            return
        ignore = f'--columns "{column.header}=ignore"'
        for row, line in self.lines.items():
            if (text := line.values.pop("operating_time", None)) is None:
                continue
            if self.mission is None:
                if not self.holds_at_one_mission:
                    advice = f"Give --mission, or {ignore}."
                    self.table.complain(row, column, f"is a share of the mission time. {advice}")
                self.holds_at_one_mission = True
                continue
            self.holds_at_one_mission = True
            share = _number(text, parse_time) / self.mission
            if not 0 < share <= 1 + 1e-9:
                self.table.complain(
                    row,
                    column,
                    f"is {text}, but must be more than 0 and within the mission of "
                    f"{numerals.hours(self.mission)}. Mend it, or give {ignore}.",
                )
            elif share < 1 - 1e-9:
                if _number(line.values.get("duty_cycle", "1")) != 1:
                    advice = (
                        f"shortens the use, and so does the duty cycle. Keep one, or give {ignore}."
                    )
                    self.table.complain(row, column, advice)
                line.values["duty_cycle"] = repr(share)

    def _keep_one_failure_figure(self) -> None:
        pairs = [
            (pair, settle)
            for pair, settle in [
                (("failure_rate", "mtbf"), self._rate_or_mtbf),
                (("unreliability", "reliability"), self._complements),
                (("unavailability", "availability"), self._complements),
            ]
            if self.columns.keys() >= set(pair)
        ]
        for line in self.lines.values():
            for pair, settle in pairs:
                if all(key in line.values for key in pair):
                    self._settle(line, pair, settle)
        rates = self.columns.keys() & {"failure_rate", "mtbf"}
        if rates and self.columns.keys() & {"reliability", "unreliability"}:
            self._drop_derived_chances()
        if rates and self.columns.keys() & {"availability", "unavailability"}:
            self._drop_derived_availability()

    def _settle(self, line: Line, pair: tuple[str, str], settle: Callable[..., int | None]) -> None:
        texts = [line.values[key] for key in pair]
        try:
            kept = settle(*texts)
        except (ValueError, ArithmeticError):
            # Keep the one that cannot be read, so that validation says what is wrong with it.
            kept = 0 if math.isnan(_number(texts[0], _parser(self.columns[pair[0]]))) else 1
        if kept is None:
            self._disagreement(line.row, self.columns[pair[0]], self.columns[pair[1]], *texts)
        del line.values[pair[1 - (kept or 0)]]

    @staticmethod
    def _rate_or_mtbf(rate_text: str, mtbf_text: str) -> int | None:
        """Which of the two the other was worked out from."""
        rate, mtbf = _Figure.of(rate_text, parse_rate), _Figure.of(mtbf_text, parse_time)
        if rate.value == 0 or mtbf.value == 0:
            return 0 if rate.value == mtbf.value else None
        if abs(rate.value * mtbf.value - 1) > TOLERANCE:
            return None
        rate_is_finer = rate.slack / rate.value < mtbf.slack / mtbf.value
        if mtbf.shows(1 / rate.value):
            return 1 if rate_is_finer and rate.shows(1 / mtbf.value) else 0
        if rate.shows(1 / mtbf.value):
            return 1
        return 0 if abs(rate.value * mtbf.value - 1) < TOLERANCE / 10 else None

    @staticmethod
    def _complements(failed_text: str, working_text: str) -> int | None:
        failed, working = (
            _Figure.of(each, parse_probability) for each in (failed_text, working_text)
        )
        if _is_display_of(working, 1 - failed.value):
            return 0
        return 1 if _is_display_of(failed, 1 - working.value) else None

    def _drop_derived_chances(self) -> None:
        """A reliability beside a rate must follow from it, over the mission or one other time."""
        shortest, longest, both = 0.0, math.inf, []
        for line in self.lines.values():
            key = next(
                (each for each in ("reliability", "unreliability") if each in line.values), ""
            )
            if not key or not line.values.keys() & {"failure_rate", "mtbf"}:
                continue
            text = line.values.pop(key)
            if (times := _times_that_fit(line, key, text)) is not None:
                both.append((line, key, text, times))
                shortest, longest = max(shortest, times[0]), min(longest, times[1])
        if len(both) > 1 and shortest <= longest:
            self.table.notices.append("Reliabilities follow from the rates, so the rates are used.")
            return
        time = self.mission or (sum(both[0][3]) / 2 if len(both) > 1 else math.nan)
        for line, key, text, (low, high) in both:
            if not low <= time <= high:
                rate = "mtbf" if "mtbf" in line.values else "failure_rate"
                columns = self.columns[rate], self.columns[key]
                self._disagreement(line.row, *columns, line.values[rate], text)

    def _drop_derived_availability(self) -> None:
        for line in self.lines.values():
            key = next(
                (each for each in ("availability", "unavailability") if each in line.values), ""
            )
            if not key or not line.values.keys() & {"failure_rate", "mtbf"}:
                continue
            text, hazard = line.values.pop(key), line.hazard()
            ratio = (hazard[1] if hazard else math.nan) * _number(
                line.values.get("mttr"), parse_time
            )
            if text is None or not ratio >= 0:
                if (
                    notice := "Availabilities beside a rate or MTBF are not used."
                ) not in self.table.notices:
                    self.table.notices.append(notice)
                continue
            stated = _number(text, parse_probability)
            down, exact = (1 - stated if key == "availability" else stated), ratio / (1 + ratio)
            if math.isnan(stated) or not (
                agree(down, exact)
                or _is_display_of(_Figure(down, _Figure.of(text, parse_probability).slack), exact)
            ):
                self._disagreement(
                    line.row, self.columns["mttr"], self.columns[key], line.values["mttr"], text
                )


def _parser(column: Column) -> Callable[[object], float]:
    return _PARSERS.get(column.field.kind, parse_number)


def _number(text: Any, parse: Callable[[object], float] = parse_number) -> float:
    try:
        return parse(text)
    except ValueError:
        return math.nan


def _same(one: Any, other: Any, column: Column) -> bool:
    parse = _parser(column)
    return one == other or math.isclose(_number(one, parse), _number(other, parse), rel_tol=1e-9)


def _is_display_of(chance: _Figure, exact: float) -> bool:
    return abs(chance.value - exact) <= min(chance.slack, TOLERANCE / 2) + 1e-15


def _times_that_fit(line: Line, key: str, text: Any) -> tuple[float, float] | None:
    """The span of mission times over which the line's rate gives this chance."""
    if text is None or (hazard := line.hazard()) is None:
        return None
    try:
        chance = _Figure.of(text, parse_probability)
    except ValueError:
        return math.inf, 0.0
    failed = 1 - chance.value if key == "reliability" else chance.value
    slack = min(chance.slack, TOLERANCE / 2) + 1e-15
    low, high = (
        -math.log1p(-min(max(each, 0), 1 - 1e-16)) for each in (failed - slack, failed + slack)
    )
    if hazard[1] <= 0:
        return (0.0, math.inf) if low == 0 else (math.inf, 0.0)
    # Tools differ on whether it is for one copy at full duty or for the line as it is used.
    use = line.count("quantity") * line.count("duty_cycle")
    use = use if use > 0 else 1
    return low / hazard[1] / max(use, 1) * (1 - TOLERANCE), high / hazard[1] / min(use, 1) * (
        1 + TOLERANCE
    )
