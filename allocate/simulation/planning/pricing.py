"""Where the money of a simulated life in service may be counted twice, or not at all."""

from collections.abc import Iterator

from allocate.errors import quoted
from allocate.model.design import Design
from allocate.simulation.planning.causes import PLANNED, Cause
from allocate.simulation.planning.plan import Plan

_PRICED_BY = {
    "failure": (Cause.CORRECTIVE,),
    "repair_hour": (Cause.CORRECTIVE,),
    "preventive_action": PLANNED,
    "preventive_hour": PLANNED,
    "maintenance_action": (Cause.CORRECTIVE, *PLANNED),
}


def pricing_warnings(design: Design, plan: Plan) -> Iterator[str]:
    if design.economics is None:
        return
    paid: dict[Cause, set[str]] = {cause: set() for cause in Cause}
    free_looks: dict[str, None] = {}
    for row, part in plan.parts.items():
        for work in part.works:
            if plan.is_priced(work):
                paid[work.cause].add(plan.rows[row])
            elif work.cause is Cause.INSPECTION:
                free_looks[plan.rows[row]] = None
    twice = [
        name
        for name, line in design.costs.items()
        if any(
            not paid[cause].isdisjoint(line.components or paid[cause])
            for cause in _PRICED_BY.get(line.per or "", ())
        )
    ]
    if twice:
        yield (
            f"The work priced by {quoted(twice)} under costs also has money on its task, crew or "
            "pool. Both are counted, so make sure that they are not the same money."
        )
    if free_looks:
        yield (
            f"Inspecting {quoted(free_looks)} costs nothing, since no line under costs counts "
            "inspections. Put a cost on the task, or on its crew."
        )
