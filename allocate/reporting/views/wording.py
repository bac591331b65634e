"""Phrases that several views share."""

import re

from allocate import numerals

MOST_ROWS = 30
_ADVICE = re.compile(r" --table \S+ shows them all\.")


def over_mission(mission: float | None) -> str:
    return "" if mission is None else f" over {numerals.duration(mission)}"


def first_rows(
    shown: int, total: int, what: str = "rows", *, table: str | None = None, spread: bool = False
) -> str | None:
    """The note under a shortened table, list or plot; None if nothing is left out.

    `table` names the result's table that holds them all. `spread` is for an even sample.
    """
    if total <= shown:
        return None
    advice = f" --table {table} shows them all." if table else ""
    return (
        f"{'An even spread of' if spread else 'The first'} {shown:,} of {total:,} {what}.{advice}"
    )


def without_advice(note: str) -> str:
    """The note for a memo, whose reader has no command line."""
    return _ADVICE.sub("", note)
