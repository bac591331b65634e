"""What in a study cannot be simulated, and what probably does not do what was meant."""

from collections.abc import Iterator

from allocate import numerals
from allocate.errors import quoted
from allocate.model.checking.maintenance_references import works_of
from allocate.model.design import Design
from allocate.model.keys.containers import Markov, Standby
from allocate.model.values.units import HOURS_PER_YEAR
from allocate.simulation.events.gates import Gates
from allocate.simulation.planning.causes import Cause
from allocate.simulation.planning.parts import NEVER, Part
from allocate.simulation.planning.plan import Plan

MOST_YEARS = 1_000


def refuse_impossible(design: Design, plan: Plan) -> None:
    for name, component in design.components.items():
        rules = component.corrective
        if rules and rules.model_fields_set - {"hidden"} and component.mean_repair_time is None:
            advice = "says how to repair it, but not how long that takes. Add mttr or repair."
            raise design.error(("components", name, "corrective"), advice)
    for phase in plan.phases.values():
        for row in {plan.layout.units[unit].row for unit in phase.units if phase.root is None}:
            part = plan.parts[row]
            if part.life is not NEVER and not (part.repair or any(t.follow_up for t in part.tasks)):
                raise design.error(
                    ("phases", phase.name or "", "maintenance"),
                    f'lists "{plan.rows[row]}", which cannot be repaired, so the phase might '
                    "never end. Give it an mttr, or leave it out.",
                )
    if plan.years > MOST_YEARS:
        advice = f"has costs, which are kept for up to {MOST_YEARS:,} years. Shorten the duration."
        raise design.error((), advice)
    if design.throughput:
        _refuse_copied_stations(design, plan)


def _refuse_copied_stations(design: Design, plan: Plan) -> None:
    for phase in plan.phases.values():
        for station in phase.routes.stations if phase.routes else ():
            if plan.copies[station.row] != station.copies:
                raise design.error(
                    ("throughput",),
                    f'routes the flow through "{plan.rows[station.row]}", which lies in several '
                    "copies of a subsystem. Write those copies out as components.",
                )


def warnings_about(design: Design, plan: Plan) -> Iterator[str]:
    yield from design.warnings
    rate_sources = {
        name
        for model in plan.layout.container_models
        if isinstance(model, Markov)
        for _, name in model.members()
    }
    parts = {
        plan.rows[row]: part
        for row, part in plan.parts.items()
        if plan.rows[row] not in rate_sources
    }
    for sentence, names in _findings(design, plan, parts):
        if names:
            yield sentence.replace("NAMES", quoted(names), 1)


def fleet_warning(design: Design) -> Iterator[str]:
    if design.fleet is not None and design.given("fleet"):
        hours = HOURS_PER_YEAR * (design.simulation.duty_cycle if design.simulation else 1.0)
        yield (
            f"This is one system that runs {numerals.hours(hours)} a year, whatever the fleet "
            "says. Set its use with simulation.duty_cycle."
        )


def _findings(
    design: Design, plan: Plan, parts: dict[str, Part]
) -> Iterator[tuple[str, list[str]]]:
    components = design.components
    yield (
        "With no mttr or repair, a failure of NAMES is never repaired.",
        [name for name, part in parts.items() if not part.repair and part.life is not NEVER],
    )
    yield (
        "The probability stated for NAMES is taken as a constant failure rate that gives it.",
        [
            name
            for name, part in parts.items()
            if name in components
            and components[name].lifetime is None
            and 0 < part.life.mean_time < float("inf")
        ],
    )
    has_stop = any(phase.root is None for phase in plan.phases.values())
    yield (
        "A hidden failure of NAMES is never found: a failed unit neither runs nor ages, so it "
        "needs an inspection or a preventive task on the calendar, or on an event.",
        [name for name, part in parts.items() if _stays_hidden(part) and not has_stop],
    )
    yield (
        "A task on NAMES is skipped whenever the system is up, since the system needs that unit.",
        _always_skipped(plan),
    )
    yield (
        "A task on NAMES never runs: it always falls due with one listed before it, and only "
        "the first is done. List the rarer task first.",
        [name for name, part in parts.items() if _has_shadowed_task(part)],
    )
    works = [work for each in components.values() for _, work in works_of(each)]
    crews = {crew for work in works for crew in work.crews}
    yield (
        "No task calls the crew NAMES. Name it in a component's corrective.crews, or a task's.",
        [name for name in design.crews if name not in crews],
    )
    pools = {work.pool for work in works}
    yield (
        "No task draws on the pool NAMES. Name it in a component's corrective.pool, or a task's.",
        [name for name in design.pools if name not in pools],
    )
    in_standby = {
        plan.layout.units[unit].row
        for place in plan.layout.containers
        if isinstance(place.model, Standby)
        for member in place.members
        for unit in member.units
    }
    yield (
        "The dormant_life of NAMES is not used, because only a standby spare is ever dormant.",
        [
            plan.rows[r]
            for r, part in plan.parts.items()
            if part.dormant_life and r not in in_standby
        ],
    )


def _stays_hidden(part: Part) -> bool:
    rules = (task.rules for task in part.tasks)
    return part.hidden and not any(each.when or each.clock == "calendar" for each in rules)


def _always_skipped(plan: Plan) -> list[str]:
    roots = [phase.root for phase in plan.phases.values() if phase.root is not None]
    gates, names = Gates(plan.layout), dict[str, None]()
    for unit in plan.layout.units:
        tasks = plan.parts[unit.row].tasks
        skips = any(t.rules.skip_if_system_stops and t.work.stops != "nothing" for t in tasks)
        if skips and all(gates.would_stop(unit.node, root) for root in roots):
            names[plan.rows[unit.row]] = None
    return list(names)


def _has_shadowed_task(part: Part) -> bool:
    earlier: list[tuple[str, float]] = []
    for task in part.tasks:
        rules = task.rules
        if not rules.every or len(rules.every) > 1 or rules.skip_if_system_stops:
            continue
        for clock, interval in earlier:
            if clock == rules.clock and rules.every[0] % interval == 0 and not rules.when:
                return True
        earlier.append((rules.clock, rules.every[0]))
    return False


def possible_causes(plan: Plan) -> set[str]:
    """The causes that an outage can have in this study, by their names in results."""
    causes = {Cause.CORRECTIVE}
    for part in plan.parts.values():
        causes.update(w.cause for w in part.works if w.stops != "nothing" or part.hidden)
        causes.update([Cause.UNDETECTED] * part.hidden + [Cause.OFF] * bool(part.state_triggers))
    if any(getattr(model, "switch_back", False) for model in plan.layout.container_models):
        causes.add(Cause.SWITCH_BACK)
    if any(phase.root is None for phase in plan.phases.values()):
        causes.add(Cause.MAINTENANCE_PHASE)
    return {cause.word for cause in causes}
