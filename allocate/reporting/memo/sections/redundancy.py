"""The memo on redundancy: how many of which part to fit."""

from collections.abc import Iterator
from functools import partial

from allocate import numerals
from allocate.allocation.redundancy.question import asks_for_redundancy, resource_names
from allocate.allocation.redundancy.redundancy import Redundancy, redundancy
from allocate.errors import GoalOutOfReachError
from allocate.model.keys.redundancy import PRICE
from allocate.reporting.document import Block, Paragraph, Picture
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views import redundancy as view
from allocate.study import design_of

TITLE = "Redundancy"
_ROWS_ON_PAGE_ONE, _ROWS, _POINTS = 8, 200, 15
_MOST_FOR_FRONTIER = 60


def section(subject: Subject) -> Section | None:
    design = design_of(subject.study, alternative=subject.alternative, with_options=True)
    goal = design.goal
    if not asks_for_redundancy(design):
        return None
    if goal is not None and goal.mission_chances is None and goal.availability is None:
        reason = "Redundancy was not chosen: that needs a goal of reliability or availability."
        return Section(title=TITLE, blocks=[Paragraph(reason)], warnings=[reason])
    frontier = PRICE in resource_names(design) and len(design.components) <= _MOST_FOR_FRONTIER
    try:
        result = subject.run(redundancy, frontier=frontier)
    except GoalOutOfReachError as error:
        advice = ["Do not proceed with this design as it stands.", str(error)]
        return Section(
            title=TITLE, blocks=[Paragraph(str(error))], recommendation=advice, met=False
        )
    return Section(
        title=TITLE,
        recommendation=[_recommendation(result), f"{view.conclusion(result)} {view.proof(result)}"],
        summary=view.design_table(result, _ROWS_ON_PAGE_ONE, advice=False),
        would_change=list(_neighbors(result)),
        blocks=list(_blocks(result)),
        assumptions=list(_assumptions(result)),
        methods=[
            "The numbers and types of copies were chosen by a search with bounds, and the design "
            f"was checked on the exact system equation. {view.proof(result)}"
        ],
        met=result.meets_goal is not False,
    )


def _recommendation(result: Redundancy) -> str:
    rows = result._rows
    spares = [row["quantity"] - row["required"] for row in rows]
    if not any(spares):
        return "Fit the parts listed, with no spare copies."
    total, places = sum(spares), sum(map(bool, spares))
    copies = "one spare copy" if total == 1 else f"{total:,} spare copies"
    if len(rows) == 1:
        return f"Fit the parts listed, which include {copies}."
    return f"Fit the parts listed: {copies}, on {places:,} of the {len(rows):,} components."


def _neighbors(result: Redundancy) -> Iterator[str]:
    """What the designs on either side of the chosen one would cost and give."""
    name, measure = result._question.minimize or PRICE, result._question.measure
    points = result._points or []
    cheaper = [each for each in points if each["totals"][name] < result.totals[name]]
    dearer = [each for each in points if each["totals"][name] > result.totals[name]]
    for side, verb in [(cheaper[-1:], "Saving"), (dearer[:1], "Spending a further")]:
        for point in side:
            change = abs(point["totals"][name] - result.totals[name])
            yield (
                f"{verb} {view.amount(result, name, round(change, 6), currency=True)} would take "
                f"the {measure} from {view.chance(result)} to {view.chance(result, point)}."
            )
    for name, limit in result._design.limits.items():
        if limit and (share := result.totals[name] / limit) > 0.95:
            yield (
                f"The design takes {numerals.percent(round(share, 6))} of the limit on {name}, so "
                "a small rise in the parts' figures would rule it out."
            )


def _blocks(result: Redundancy) -> Iterator[Block]:
    yield Paragraph(view.conclusion(result))
    if len(result._rows) > _ROWS_ON_PAGE_ONE:
        yield view.design_table(result, _ROWS, advice=False)
    yield Picture(partial(result.plot, "quantities"), "The copies of each component.")
    if result._design.limits:
        yield view.limits_table(result)
    if result._points and len(result._points) > 1:
        name = result._question.minimize or PRICE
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
