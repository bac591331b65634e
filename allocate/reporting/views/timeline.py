"""One history in words and as a picture."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from allocate import numerals
from allocate.reporting.document import Block, Paragraph, Table
from allocate.reporting.views.simulation import label
from allocate.reporting.views.wording import first_rows
from allocate.simulation.timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_EVENTS = 100


def summary(result: Timeline) -> list[Block]:
    conclusion = Paragraph(
        f"In history {result.history:,} with seed {result.seed}, the system is down for "
        f"{numerals.hours(result.downtime)} of {numerals.duration(result.duration)}.",
        strong=True,
    )
    if not result._entries:
        return [conclusion, Paragraph("Nothing happens in it.")]
    rows = [
        [f"{time:,.2f}", name, f"{event}: {detail}" if detail else event]
        for time, name, event, detail in result._entries[:_MOST_EVENTS]
    ]
    note = first_rows(_MOST_EVENTS, len(result._entries), "events", table="events")
    return [conclusion, Table(["Time (h)", "Item", "Event"], rows, text_columns=(1, 2), note=note)]


def plots(result: Timeline) -> dict[str, Callable[[], "Figure"]]:
    from allocate.reporting.plots.simulation import timeline

    return {"timeline": lambda: timeline(result, label)}
