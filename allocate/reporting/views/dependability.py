"""The table of dependability by number of failures, for the views that report it."""

from allocate import numerals
from allocate.measures.dependability import Dependability
from allocate.reporting.document import Block, Table


def failures_table(found: Dependability) -> list[Block]:
    """Dependability as more failures are counted; nothing where no failure is forgiven."""
    totals = found.by_failures
    if not totals or totals[0] == found.working:
        return []
    assert found.mission is not None
    rows = []
    for count, total in enumerate(totals):
        if count and total == totals[count - 1]:
            break
        rows.append([str(count), f"{total:.10f}"])
    rows.append(["Any number", f"{found.working:.10f}"])
    caption = f"With up to {numerals.hours(found.mission.allowance)} of repairs forgiven:"
    return [Table(["Failures up to", "Dependability"], rows, caption, strong_rows=(len(rows) - 1,))]
