"""A memo shows its first page."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from allocate.reporting.document import Block, Heading, Picture
from allocate.reporting.report import Memo

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def summary(result: Memo) -> list[Block]:
    # Every result lists its own warnings after its summary.
    return [
        replace(block, level=2) if isinstance(block, Heading) else block
        for block in result._summary
    ]


def plots(result: Memo) -> dict[str, Callable[[], "Figure"]]:
    pictures = [each for each in result._document.body if isinstance(each, Picture)]
    return {f"figure-{number}": each.draw for number, each in enumerate(pictures, start=1)}
