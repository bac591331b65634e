"""A FMECA in words and pictures."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from allocate import numerals
from allocate.facility.fmeca.fmeca import Fmeca, Row
from allocate.reporting.document import Block, Paragraph, Table
from allocate.reporting.views.wording import MOST_ROWS, first_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ORDERS = {"severity": "the most severe first", "criticality": "by criticality", "rpn": "by RPN"}


def summary(result: Fmeca) -> list[Block]:
    return [Paragraph(conclusion(result), strong=True), *tables(result)]


def rating_text(value: float | None) -> str:
    return numerals.UNDEFINED if value is None else numerals.plain(float(f"{value:.4g}"))


def _named(row: Row) -> str:
    return f'"{row["mode"]}" of "{row["item"]}"'


def conclusion(result: Fmeca) -> str:
    modes = result._modes
    first, tied = modes[0], sum(row["rank"] == 1 for row in modes) - 1
    figures = [f"severity {first['effective_severity']}"]
    if first["mode_criticality"] is not None:
        figures.append(f"criticality {numerals.number(first['mode_criticality'])}")
    if first["adjusted_rpn"] is not None:
        figures.append(f"RPN {rating_text(first['adjusted_rpn'])}")
    text = f"The failure mode {_named(first)} ranks first of {len(modes):,}: {', '.join(figures)}."
    if tied:
        text += f" It ties with {tied:,} more."
    for key, measure in (("mode_criticality", "criticality"), ("adjusted_rpn", "RPN")):
        top = max(modes, key=lambda row: row[key] or 0)
        if (top[key] or 0) > (first[key] or 0) * (1 + 1e-9):
            figure = rating_text(top[key]) if measure == "RPN" else numerals.number(top[key])
            text += f" The highest {measure}, {figure}, is that of {_named(top)}."
    return text


def tables(result: Fmeca) -> list[Table]:
    cells: dict[str, Callable[[Row], str]] = {
        "Rank": lambda row: str(row["rank"]),
        "Item": lambda row: row["item"],
        "Mode": lambda row: " ".join(filter(None, [row["id"], row["mode"]])),
        "Severity": lambda row: str(row["effective_severity"]),
    }
    notes = [first_rows(MOST_ROWS, len(result._modes), "modes", table="modes")]
    if result._has("rpn"):
        cells["Occurrence"] = lambda row: rating_text(row["adjusted_occurrence"])
    if result._has("detection"):
        cells["Detection"] = lambda row: rating_text(row["detection"])
    if result._has("rpn"):
        cells["RPN"] = lambda row: rating_text(row["adjusted_rpn"])
    if result._has("mode_criticality"):
        cells["Criticality"] = lambda row: numerals.number(row["mode_criticality"])
        notes.append("Criticality is the expected number of such failures in the operating time.")
    if any(
        row["quantity"] > row["required"] or row["redundant_failure_rate"] for row in result._modes
    ):
        notes.append("The figures allow for redundancy.")
    modes = Table(
        list(cells),
        [[cell(row) for cell in cells.values()] for row in result._modes[:MOST_ROWS]],
        caption=f"Failure modes, {_ORDERS[result.rank_by]}:",
        text_columns=(1, 2),
        note=" ".join(filter(None, notes)) or None,
    )
    items = Table(
        ["Item", "Severity", "Item criticality"],
        [
            [row["item"], str(row["severity"]), numerals.number(row["item_criticality"])]
            for row in result._items[:MOST_ROWS]
        ],
        caption="Items, with their modes of each severity added up:",
        note=first_rows(MOST_ROWS, len(result._items), table="items"),
    )
    return [modes, items] if items.rows else [modes]


def plots(result: Fmeca) -> dict[str, Callable[[], "Figure"]]:
    from allocate.reporting.plots import fmeca
    from allocate.reporting.plots.toolkit.bars import ranked_bars

    def bars(key: str, label: str, wording: Callable[[float], str]) -> "Figure":
        rows = [row for row in result._modes if row[key] is not None]
        names = [f"{row['item']}: {row['mode']}" for row in rows]
        return ranked_bars(names, [row[key] for row in rows], label=label, wording=wording)

    def items() -> "Figure":
        names = [f"{row['item']} (severity {row['severity']})" for row in result._items]
        values = [row["item_criticality"] for row in result._items]
        return ranked_bars(names, values, label="Item criticality (expected failures)")

    drawn: dict[str, Callable[[], Figure]] = {}
    if result._has(result._axis):
        drawn["matrix"] = lambda: fmeca.criticality_matrix(result)
    if result._has("mode_criticality"):
        label = "Mode criticality (expected failures)"
        drawn["criticality"] = lambda: bars("mode_criticality", label, numerals.number)
        drawn["items"] = items
    if result._has("rpn"):
        drawn["rpn"] = lambda: bars("adjusted_rpn", "Risk priority number", rating_text)
    return drawn
