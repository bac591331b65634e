"""The memo on maintenance: what the design achieves with the crews and spares that it has."""

from collections.abc import Iterator
from dataclasses import replace

from allocate import numerals
from allocate.model.design import Design
from allocate.model.values.units import HOURS_PER_YEAR
from allocate.operation.units import has_policies
from allocate.reporting.document import Block, Paragraph, Picture
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views import simulation as view
from allocate.simulation.planning.plan import settings_of
from allocate.simulation.results import Simulation
from allocate.simulation.simulate import simulate


def section(subject: Subject) -> Section | None:
    design = subject.design
    is_asked_for = design.simulation or design.throughput or has_policies(design)
    if not design.components or not is_asked_for:
        return None
    result = subject.run(simulate, duration=_duration(design))
    # Another section gives this figure, by formula or from many more missions.
    result = replace(result, dependability=None)
    return Section(
        title="Behavior with maintenance",
        blocks=list(_blocks(result)),
        findings=[view.conclusion(result, "With its maintenance simulated, the"), *_driver(result)],
        assumptions=list(_assumptions(design)),
        methods=[
            "The system is simulated event by event, from new. Each interval covers the error "
            "of sampling only, and not any error in the inputs."
        ],
        # Page one must not say that the goal is met without what qualifies that.
        diagnostics=result.diagnostics if result.meets_goal else (),
        met=result.meets_goal is not False,
    )


def _duration(design: Design) -> float | None:
    """Failing a stated one, the life that is costed: a mission is too short to show upkeep."""
    costed = design.economics.years * HOURS_PER_YEAR if design.economics else None
    return settings_of(design).duration or costed or (None if design.mission else HOURS_PER_YEAR)


def _blocks(result: Simulation) -> Iterator[Block]:
    yield Paragraph(view.conclusion(result), strong=True)
    yield Paragraph(view.basis(result))
    yield from view.tables(result)
    captions = {
        "criticality": "System downtime, by the component that causes it",
        "costs": "Maintenance cost in each year, with the confidence interval of its total",
        "timeline": "The first history: what is down, when and why",
    }
    for kind, draw in view.plots(result).items():
        if kind in captions and (kind == "costs" or result.downtime.mean > 0):
            yield Picture(draw, captions[kind])


def _driver(result: Simulation) -> Iterator[str]:
    sheet = result._sheets["components"]
    shares = sheet.columns["downtime_criticality"]
    if len(sheet.labels) > 1 and sheet.columns["system_downtime"].mean.any():
        row, second = (-shares.mean).argsort(kind="stable")[:2].tolist()
        share = shares.at(row)
        is_close = shares.at(second).high >= share.low
        span = f" ({numerals.percent(share.low)} to {numerals.percent(share.high)})"
        yield (
            f'"{sheet.labels[row]}" has the largest share of the downtime: '
            f"{numerals.percent(share.mean)}{span if share.high > share.low else ''}."
            + (f' The histories do not set it apart from "{sheet.labels[second]}".' * is_close)
        )


def _assumptions(design: Design) -> Iterator[str]:
    aging = "keep aging" if settings_of(design).ages_while_system_down else "stop aging"
    yield (
        f"In the simulation, unless a component says otherwise, working units {aging} while "
        "the system is down, a repair makes a unit as new, and a repair time stated as a mean "
        "is always that long."
    )
    if design.crews or design.pools:
        yield "The crews and stores of spare parts serve this one system and no other."
