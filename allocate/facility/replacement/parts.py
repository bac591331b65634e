"""What a failure and a planned replacement of each part cost, from the keys a study has anyway."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from allocate.errors import quoted
from allocate.facility.membership import names_inside
from allocate.facility.replacement.search import Renewal
from allocate.model.component import Component
from allocate.model.design import Design
from allocate.model.distributions.families import Family
from allocate.model.keys.costs import COMPONENT_DRIVERS
from allocate.model.keys.tasks import Task, Work
from allocate.system.lowering import installed_counts

_NEGLIGIBLE = 1e-100
_PRICES_PLANNED_WORK = ("preventive_action", "maintenance_action")


@dataclass(frozen=True)
class Part:
    name: str
    quantity: int
    renewal: Renewal
    """Its costs leave out the system's downtime."""
    outage: float
    """The hours for which a failure takes one unit down."""
    downtime_price: float
    is_memoryless: bool
    has_planned_cost: bool
    stated_interval: float | None
    """That of its preventive task, in operating hours."""
    by_age: bool
    """Whether a failure starts the stated interval again."""


def parts_of(design: Design) -> tuple[list[Part], dict[str, list[str]], list[str]]:
    """The parts that can be judged; the others, under the reason; and warnings."""
    prices, counts = _Prices(design), installed_counts(design)
    parts, left_out = [], defaultdict(list)
    for name, component in design.components.items():
        part = _obstacle(component) or _part(design, name, counts[name], prices)
        if isinstance(part, str):
            left_out[part].append(name)
        else:
            parts.append(part)
    return parts, left_out, list(_warnings(design, parts)) if parts else []


class _Prices:
    """The cost lines that a failure or a task sets off, at today's prices."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self._amounts: dict[tuple[str | None, str | None], float] = defaultdict(float)
        for line in design.costs.values():
            for name in dict.fromkeys(line.components or [None]):
                self._amounts[line.per, name] += (line.amount or 0.0) * line.factor

    def per(self, name: str, *drivers: str) -> float:
        return sum(self._amounts.get((each, who), 0.0) for each in drivers for who in (None, name))

    def of_work(self, work: Work, duration: float) -> tuple[float, float]:
        """The cost of the task with its crew and part, and the hours until it is done."""
        crew = self.design.crews[work.crews[0]] if work.crews else None
        pool = self.design.pools[work.pool] if work.pool else None
        hours = duration + max(_mean(each.delay) if each else 0.0 for each in (crew, pool))
        labor = crew.cost_per_call + crew.cost_per_hour * hours if crew else 0.0
        return work.cost + labor + (pool.cost_per_part if pool else 0.0), hours


def _mean(duration: float | Family) -> float:
    return duration.distribution.mean_time if isinstance(duration, Family) else duration


def _tasks(component: Component) -> list[Task]:
    tasks = list((component.tasks or {}).values())
    if plain := component.preventive:
        tasks.append(
            Task.model_construct(
                kind="preventive", every=(plain.every,), clock="operating", duration=plain.duration
            )
        )
    return tasks


def _replacing(component: Component) -> Task | None:
    """The first preventive task that makes the part new."""
    preventive = (task for task in _tasks(component) if task.kind == "preventive")
    return next((task for task in preventive if task.restoration_factor in (None, 1)), None)


def _obstacle(component: Component) -> str | None:
    life, repair = component.lifetime, component.corrective
    if life is None:
        return "no life is stated (add life or mtbf)"
    if life.mean_time / component.duty_cycle < _NEGLIGIBLE:
        return "the life is too short to compute with (check it and duty_cycle)"
    if repair and repair.restoration_factor not in (None, 1):
        return "a restoration_factor below 1 means that repair does not renew (use simulate)"
    if repair and repair.hidden:
        return "failures are hidden (use simulate)"
    if any(task.on_condition for task in _tasks(component)):
        return "on_condition work heads off failures (use simulate)"
    return None


def _part(design: Design, name: str, quantity: int, prices: _Prices) -> Part | str:
    component = design.components[name]
    life, task, repair = component.lifetime, _replacing(component), component.mean_repair_time
    assert life is not None
    work = component.corrective or Work.model_construct()
    unplanned, hours = prices.of_work(work, repair or 0.0)
    per_repair_hour, per_downtime_hour = (
        prices.per(name, f"{x}_hour") for x in ("repair", "downtime")
    )
    per_crew_hour = work.crews and design.crews[work.crews[0]].cost_per_hour
    if repair is None and (per_repair_hour or per_downtime_hour or per_crew_hour):
        return "the hours of a repair are priced but not stated (add mttr)"
    unplanned += per_repair_hour * (repair or 0.0) + prices.per(
        name, "failure", "maintenance_action"
    )
    at_most = unplanned + per_downtime_hour * hours
    planned = prices.per(name, *_PRICES_PLANNED_WORK)
    if task is not None:
        duration = _mean(task.duration)
        planned += prices.of_work(task, duration)[0] + duration * prices.per(
            name, "preventive_hour"
        )
    is_memoryless = component.constant_rate is not None
    # A price for every maintenance action does not by itself describe a replacement.
    is_priced = planned > _NEGLIGIBLE * at_most and (
        task is not None or prices.per(name, "preventive_action") > 0
    )
    if at_most <= 0:
        return "a failure has no cost (add corrective.cost, or a cost line per failure)"
    if not is_priced and not is_memoryless:
        return (
            "a planned replacement has no cost "
            "(add tasks: {Replace: {kind: preventive, every: 1000 h, cost: 400}})"
        )
    renewal = Renewal(life, component.duty_cycle, planned, unplanned)
    interval = _interval(design, component, task) if task and is_priced else None
    by_age = task is not None and task.clock == "age"
    return Part(
        name,
        quantity,
        renewal,
        hours,
        per_downtime_hour,
        is_memoryless,
        is_priced,
        interval,
        by_age,
    )


def _interval(design: Design, component: Component, task: Task) -> float | None:
    if task.every is None or len(task.every) > 1 or task.when or task.skip_if_system_stops:
        return None
    in_use = design.simulation.duty_cycle if design.simulation else 1.0
    pace = {"age": 1 / component.duty_cycle, "operating": 1.0, "calendar": in_use}
    return task.every[0] * pace[task.clock]


def _warnings(design: Design, parts: list[Part]) -> Iterator[str]:
    members = names_inside(design, lambda each: each.standby or each.load_sharing or each.markov)
    drivers = {line.per for line in design.costs.values()}
    stops_are_free = "downtime_hour" in drivers and "preventive_hour" not in drivers
    found: dict[str, list[str]] = defaultdict(list)
    for part in parts:
        component = design.components[part.name]
        tasks, task = _tasks(component), _replacing(component)
        works = [each for each in (component.corrective, task) if each]
        for applies, sentence in (
            (
                len(tasks) > (task is not None),
                "Tasks of {} are not counted, but for the first preventive one that renews.",
            ),
            (
                task and part.has_planned_cost and part.stated_interval is None,
                "The task of {} has no single fixed interval, so whether it pays is not judged.",
            ),
            (
                any(each.crews or each.pool for each in works),
                "For {}, the first crew is taken to be free and the part to be in stock.",
            ),
            (
                part.name in members or component.state_triggers or design.phases,
                "Standby, shared load, Markov states, triggers and phases are not counted: the "
                "hours of {} are taken as hours of running at the stated life.",
            ),
            (
                task and _mean(task.duration) and stops_are_free,
                "A cost per downtime_hour is charged on failures only. If planned work on {} "
                "stops the system too, add a cost line per preventive_hour.",
            ),
        ):
            if applies:
                found[sentence].append(part.name)
    yield from (sentence.format(quoted(names)) for sentence, names in found.items())
    if changing := [
        name
        for name, line in design.costs.items()
        if line.per in (*COMPONENT_DRIVERS, "downtime_hour") and (line.years or line.escalation)
    ]:
        yield f"The amounts of {quoted(changing)} are taken at today's prices, in every year."
