"""The memo on redundancy: how many of which part to fit."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from allocate import numerals
from allocate.allocation.redundancy.question import asks_for_redundancy, resource_names
from allocate.allocation.redundancy.redundancy import redundancy
from allocate.allocation.redundancy.result import Redundancy
from allocate.diagnostics import Diagnostic
from allocate.errors import GoalOutOfReachError, quoted
from allocate.model.base import listed
from allocate.model.keys.redundancy import PRICE
from allocate.reporting.document import Block, Paragraph, Picture
from allocate.reporting.memo.improvement import equation_of
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views import redundancy as view
from allocate.system.undefined import UndefinedError

TITLE = "Redundancy"
_ROWS_ON_PAGE_ONE, _ROWS, _POINTS = 8, 200, 15
_MOST_FOR_FRONTIER = 60


def section(subject: Subject) -> Section | None:
    design = subject.design
    goal = design.goal
    if not asks_for_redundancy(design):
        return None
    if goal is not None and goal.mission_chances is None and goal.availability is None:
        reason = "Redundancy was not chosen: that needs a goal of reliability or availability."
        return Section(
            title=TITLE,
            blocks=[Paragraph(reason)],
            diagnostics=[Diagnostic("analysis-left-out", reason)],
        )
    frontier = PRICE in resource_names(design) and len(design.components) <= _MOST_FOR_FRONTIER
    try:
        result = subject.run(redundancy, frontier=frontier)
    except UndefinedError:
        # A max_quantity alone asks for no reliability that the study cannot give.
        if goal or design.limits or any(each.options for each in design.components.values()):
            raise
        return None
    except GoalOutOfReachError as error:
        advice = ["Do not proceed with this design as it stands.", str(error)]
        return Section(
            title=TITLE, blocks=[Paragraph(str(error))], recommendation=advice, met=False
        )
    return Section(
        title=TITLE,
        recommendation=[_recommendation(result), f"{view.conclusion(result)} {view.proof(result)}"],
        summary=view.design_table(result, _ROWS_ON_PAGE_ONE),
        would_change=[*_neighbors(result), *_tight_limits(result)],
        blocks=list(_blocks(result)),
        assumptions=list(_assumptions(result)),
        methods=[
            "The numbers and types of copies were chosen by a search with bounds, on "
            f"{equation_of(result)}. {view.proof(result)}"
        ],
        met=goal is None or bool(result.meets_goal),
        advises_no_change=view.is_unchanged(result),
    )


def _recommendation(result: Redundancy) -> str:
    if result.status == "undecided":
        return "Do not commit to the goal on this design."
    if view.is_unchanged(result):
        return "Keep the design as it is."
    parts = "Fit the parts listed"
    if any(row["target_reliability"] for row in result._rows):
        parts += ", at the reliabilities shown"
    if grown := [row["name"] for row in result._rows if row["added_quantity"]]:
        return f"{parts}, with added copies of {quoted(grown, 3)}."
    return f"{parts}, with no added copies."


def _neighbors(result: Redundancy) -> Iterator[str]:
    """What the designs on either side of the chosen one would cost and give."""
    name, measure = result._question.spent, result._question.measure
    points = [point for point in result._points if not view.is_chosen(result, point)]
    cheaper = [each for each in points if each["totals"][name] < result.totals[name]]
    dearer = [each for each in points if each["totals"][name] > result.totals[name]]
    unit = "" if name == PRICE else f" of {name}"
    for side, verb in [(cheaper[-1:], "Saving"), (dearer[:1], "Spending a further")]:
        for point in side:
            change = float(f"{abs(point['totals'][name] - result.totals[name]):.10g}")
            yield (
                f"{verb} {view.amount(result, name, change, currency=True)}{unit} would take "
                f"the {measure} from {view.chance(result)} to {view.chance(result, point)}."
            )


def _tight_limits(result: Redundancy) -> Iterator[str]:
    if shares := [
        f"{numerals.percent(round(share, 6))} of the limit on {name}"
        for name, limit in result._design.limits.items()
        if limit and (share := result.totals[name] / limit) > 0.95
    ]:
        yield (
            f"The design takes {listed(shares, 'and')}, so a small rise in the parts' figures "
            "would rule it out."
        )


def _blocks(result: Redundancy) -> Iterator[Block]:
    yield Paragraph(view.conclusion(result))
    if len(result._rows) > _ROWS_ON_PAGE_ONE:
        yield replace(view.design_table(result, _ROWS), caption="The parts to fit")
    yield Picture(partial(result.plot, "quantities"), "The copies of each component.")
    if result._design.limits:
        yield replace(view.limits_table(result), caption="The design against its limits")
    if len(result._points) > 1:
        name = result._question.spent
        yield Picture(partial(result.plot, "frontier"), f"The best design at each {name}.")
        yield view.frontier_table(result, _POINTS)


def _assumptions(result: Redundancy) -> Iterator[str]:
    standby = any(row["required"] == 0 for row in result._rows)
    yield (
        f"Added copies{' other than standby spares' if standby else ''} run all the time, fail "
        "independently, and take over without fail. A cause that fails several at once counts "
        "only if the study lists it as a component."
    )
    if result._question.measure == "availability":
        yield "A failed copy is repaired at once, while the others run on."
