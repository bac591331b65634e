"""Finds the view of a result, and shows the result through it.

A view is a module with `summary(result) -> list[Block]`, conclusion first, and with
`plots(result) -> dict[str, Callable[[], Figure]]`, main plot first. It may word its own
tables with `table(result, name) -> Table | None`.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from allocate.errors import StudyError, quoted
from allocate.reporting import terminal
from allocate.reporting.document import Block, Heading, Paragraph, notice_of
from allocate.reporting.formats.html_blocks import notebook_html
from allocate.reporting.views.columns import plain_table
from allocate.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _view(result: Result) -> ModuleType:
    return import_module(f"allocate.reporting.views.{result._view}")


def blocks(result: Result) -> list[Block]:
    return _framed(result, _view(result).summary(result))


def _framed(result: Result, body: list[Block]) -> list[Block]:
    heading = [Heading(result.title)] if result.title else []
    return [*heading, *body, *map(notice_of, result.diagnostics)]


def text(result: Result) -> str:
    return terminal.render(blocks(result))


def table_text(result: Result, name: str) -> str:
    """One table in place of the summary, under the conclusion and over the warnings."""
    columns, view = result._table(name), _view(result)
    if name == "diagnostics":
        # The messages follow in the same order, where they have room.
        table = plain_table({key: cells for key, cells in columns.items() if key != "message"})
    else:
        table = view.table(result, name) if hasattr(view, "table") else plain_table(columns)
    shown = table or Paragraph(f"The table {name} is empty.")
    return terminal.render(_framed(result, [*view.summary(result)[:1], shown]))


def html(result: Result) -> str:
    return notebook_html(blocks(result))


def plot_kinds(result: Result) -> list[str]:
    return list(_view(result).plots(result))


def plot(result: Result, kind: str | None) -> "Figure":
    plots = _view(result).plots(result)
    if not plots:
        raise StudyError("This result has no plot.")
    if kind is not None and kind not in plots:
        raise StudyError(f'There is no plot "{kind}" of this result. It has {quoted(plots, 99)}.')
    figure: Figure = plots[kind or next(iter(plots))]()
    return figure
