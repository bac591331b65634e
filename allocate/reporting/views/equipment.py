"""Classes of equipment and field records, in words, tables and plots."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from allocate import numerals
from allocate.errors import quoted
from allocate.facility.equipment import Entry, Equipment
from allocate.model.published.equipment_classes import SOURCE
from allocate.model.values.units import HOURS_PER_YEAR
from allocate.reporting.document import Block, Bullets, Paragraph, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 300
_RECORD = "A record is so many failures in so many unit-years."


def summary(result: Equipment) -> list[Block]:
    count = len(result.entries)
    if result._is_search:
        example = f'"equipment_class: {result.entries[0].name}"'
        lead = (
            f"{count} {'class matches' if count == 1 else 'classes match'}. Cite one as {example}."
        )
    else:
        lead = f"{count:,} {'component rests' if count == 1 else 'components rest'} on field data."
    return [Paragraph(lead, strong=True), *blocks(result)]


def blocks(result: Equipment) -> Iterator[Block]:
    entries, level = result.entries[:_MOST_ROWS], _level(result)
    if result._is_search:
        yield Table(
            ["Class", "Description", "Record", "Failures per year", "MTTR (h)"],
            [
                [e.name, e.description or "", _record(e), _yearly(e.failure_rate), _mttr(e)]
                for e in entries
            ],
            text_columns=(0, 1),
            note=_RECORD,
        )
    elif rated := [
        e for e in entries if e.trials is None and (e.failure_rate or e.basis == "stated")
    ]:
        yield Table(
            ["Component", "Source", "Record", "Failures per year", "Bounds", "MTTR (h)"],
            [
                [
                    e.name,
                    e.equipment_class if e.basis == "class" and e.equipment_class else e.basis,
                    _record(e),
                    _yearly(e.failure_rate),
                    "-" if e.high is None else f"{_yearly(e.low)} to {_yearly(e.high)}",
                    _mttr(e) + "*" * (e.mttr_basis == "stated"),
                ]
                for e in rated
            ],
            caption=f"Failure rates, with two-sided {level} chi-square bounds:",
            text_columns=(0, 1),
            note=_RECORD + " * Stated in the study." * any(e.mttr_basis == "stated" for e in rated),
        )
    if tried := [each for each in entries if each.trials]:
        yield Table(
            ["Component", "Failures", "Trials", "Reliability", "Low", "High", "One-sided"],
            [
                [e.name, f"{e.failures:,}", f"{e.trials:,}"]
                + [_works(each) for each in (e.unreliability, e.high, e.low, e.one_sided_high)]
                for e in tried
            ],
            caption=f"Trials, with {level} Clopper-Pearson bounds:",
        )
    if notes := list(_notes(result)):
        yield Bullets(notes)
    if any(each.equipment_class for each in result.entries):
        yield Paragraph(f"The classes are from {SOURCE}.")


def _notes(result: Equipment) -> Iterator[str]:
    entries = result.entries[:_MOST_ROWS]
    if len(result.entries) > _MOST_ROWS:
        yield f"These are the first {_MOST_ROWS} of {len(result.entries):,}."
    if not result._is_search:
        cited = {each.equipment_class: each.description for each in entries}
        yield from (f"{code}: {words}." for code, words in cited.items() if code)
        if any(each.per_length for each in entries):
            yield "The rate of a cable, duct or pipe is for the length that the study gives it."
    for each in entries:
        if each.note:
            yield f"{each.name}: {each.note}"
        if each.unavailability is not None:
            yield f'The measured availability of "{each.name}" is {_works(each.unavailability)}.'
        if each.basis == "observed" and each.failure_rate and each.one_sided_high:
            yield (
                f'The MTBF of "{each.name}" is estimated at {numerals.hours(each.mtbf)}, and is at '
                f"least {numerals.hours(1 / each.one_sided_high)} with {_level(result)} confidence."
            )
    if unfailed := [each.name for each in entries if each.failures == 0]:
        yield (
            f"No failure was seen for {quoted(unfailed)}. The figure is the bound at 50% "
            "confidence, so it reflects the size of the record more than the equipment."
        )
    if result._is_search and any(each.mttr is None for each in entries):
        yield "A dash means that the source gives no repair time. State mttr in the study."


def _level(result: Equipment) -> str:
    return f"{numerals.plain(100 * result.confidence)}%"


def _record(entry: Entry) -> str:
    if entry.failures is None or entry.exposure is None:
        return numerals.UNDEFINED
    return f"{entry.failures:,} in {numerals.number(entry.exposure / HOURS_PER_YEAR, 3)}"


def _yearly(rate: float | None) -> str:
    return numerals.number(rate and rate * HOURS_PER_YEAR, 3)


def _mttr(entry: Entry) -> str:
    return numerals.number(entry.mttr, 3)


def _works(failed: float | None) -> str:
    return numerals.UNDEFINED if failed is None else numerals.probability(1 - failed, failed)


def plots(result: Equipment) -> dict[str, Callable[[], "Figure"]]:
    from allocate.reporting.plots.facility import estimates

    found: dict[str, Callable[[], Figure]] = {}
    for kind, is_tried in (("rates", False), ("trials", True)):
        if chosen := [e for e in result.entries if e.high and bool(e.trials) == is_tried]:
            names = [f"{e.name} {e.description}" if result._is_search else e.name for e in chosen]
            found[kind] = partial(estimates, names, chosen, _level(result))
    return found
