"""What makes alternatives unfit to compare, and what a reader of the comparison must know."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from allocate.comparison.alternative import Alternative
from allocate.comparison.decision import MERITS, Standing, winners
from allocate.comparison.measures import Assessment
from allocate.comparison.simulated import SimulatedGap
from allocate.comparison.variation import Alternatives
from allocate.errors import quoted
from allocate.measures.readings import Reading
from allocate.model.checking.maintenance_references import simulation_only_warning
from allocate.model.design import Design
from allocate.operation.units import ages

_OF_RECOVERY = {"recovery_time", "lost_availability", "reserve_margin"}
_USUALLY_ALIKE: dict[str, Callable[[Design], object]] = {
    "missions": lambda design: design.mission,
    "repair allowances": lambda design: design.repair_allowance,
    "requirements": lambda design: design.requirements,
    "discount rates": lambda design: design.economics and design.economics.discount_rate,
    "rates of inflation": lambda design: design.economics and design.economics.inflation,
    "study periods": lambda design: design.economics and design.economics.years,
}


def cautions(
    alternatives: Alternatives,
    ranking: Sequence[Alternative],
    ranges_held: Sequence[str],
    gap: SimulatedGap | None,
    *,
    is_varied: bool,
) -> Iterator[str]:
    """Those that bear on the choice come first. One that holds for only some names them."""
    yield from _unlike_terms(alternatives, ranking)
    if gap is not None and not gap.separates:
        yield "The simulation cannot tell the two leading alternatives apart. Run more histories."
    yield from _about_doubtful_merit(alternatives, ranking)
    yield from _left_out_of_the_choice(alternatives)
    yield from _unlike_mtbfs(alternatives)
    if ranges_held:
        yield (
            f"The simulation is run once, at the point values. The ranges of {quoted(ranges_held)} "
            "are not drawn, so how sure the choice is cannot be said. Without simulation, compare "
            "draws them all."
        )
    designs, figures = alternatives.designs, {each.name: each for each in ranking}
    holders: dict[str, list[str]] = defaultdict(list)
    for of_figures in (True, False):
        for name, each in designs.items():
            found = _of_figures(figures[name]) if of_figures else _of_design(each)
            for warning in dict.fromkeys(found):
                holders[warning].append(name)
    for warning, names in holders.items():
        yield warning if len(names) == len(designs) else f"{quoted(names)}: {warning}"
    if is_varied and _holds_shares(alternatives):
        yield (
            "Sensitivity and draws do not simulate again: they hold fixed the share of system "
            "failures that outlast the repair allowance."
        )


def _holds_shares(alternatives: Alternatives) -> bool:
    """Whether the choice rests on a simulated dependability, which variations only scale."""
    return any(
        not each.simulated and (found := each.reading("dependability")) and found.interval
        for each in alternatives.designs.values()
        if {alternatives.rule.merit, *each.design.requirements} & {"dependability", "effectiveness"}
    )


def _differ(alternatives: Alternatives, read: Callable[[Design], object]) -> bool:
    first, *others = (read(each.design) for each in alternatives.designs.values())
    return any(other != first for other in others)


def _unlike_terms(alternatives: Alternatives, ranking: Sequence[Alternative]) -> Iterator[str]:
    for subject, read in _USUALLY_ALIKE.items():
        if _differ(alternatives, read):
            advice = _by_annual_cost(ranking) if subject == "study periods" else ""
            yield f"The alternatives have different {subject}: this is not like for like.{advice}"


def _by_annual_cost(ranking: Sequence[Alternative]) -> str:
    """Present value favors the shorter period, which equivalent annual cost does not."""
    annual = [each._standing._replace(cost=each.equivalent_annual_cost) for each in ranking]
    if any(each.cost is None for each in annual) or not (best := winners(annual)):
        return ""
    if ranking[0].name in best:
        return " By equivalent annual cost the choice is the same."
    return f' By equivalent annual cost, which allows for that, "{best[0]}" is the better choice.'


def _unlike_mtbfs(alternatives: Alternatives) -> Iterator[str]:
    """With redundancy, repair can lengthen the time between failures a hundredfold."""
    repaired: dict[bool, list[str]] = {True: [], False: []}
    for name, each in alternatives.designs.items():
        is_computed = (mtbf := each.reading("mtbf")) and not mtbf.is_stated
        if is_computed and each.measures.layout.system.series_counts is None:
            repaired[each.measures.steady_state is not None].append(name)
    if all(repaired.values()):
        yield (
            f"The MTBF of {quoted(repaired[True])} counts the repair of redundant parts, but that "
            f"of {quoted(repaired[False])} does not, for lack of repair times. Give each an mttr."
        )


def _left_out_of_the_choice(alternatives: Alternatives) -> Iterator[str]:
    """What sets the alternatives apart, though the rule does not look at it."""
    designs, merit = alternatives.designs, alternatives.rule.merit
    if not alternatives.rule.merit_is_stated:
        for better in MERITS[: MERITS.index(merit)] if merit in MERITS else MERITS:
            lacking = [name for name, each in designs.items() if not each.reading(better)]
            if 0 < len(lacking) < len(designs):
                yield (
                    f"The choice leaves out {better}, which cannot be computed for "
                    f'{quoted(lacking)}. "figure_of_merit: {better}" says what is missing.'
                )
                break
    operational = [name for name, e in designs.items() if e.reading("operational_availability")]
    if merit == "effectiveness" and 0 < len(operational) < len(designs):
        yield (
            f"Effectiveness counts the operational availability of {quoted(operational)}, but the "
            "inherent availability of the rest. State it for all or for none."
        )
    if merit != "effectiveness" and _differ(alternatives, lambda design: design.capability):
        yield (
            "The alternatives differ in capability, which only effectiveness counts. To choose by "
            'it, add "figure_of_merit: effectiveness".'
        )
    if _differ(alternatives, _parts_price) and not _differ(alternatives, _pricing):
        yield (
            "The prices of the components differ between alternatives, but only cost lines make "
            "up the life-cycle cost. See that a line under costs holds each purchase."
        )


def _pricing(design: Design) -> object:
    return design.costs, design.drivers


def _parts_price(design: Design) -> object:
    return {
        name: (part.quantity, part.price) for name, part in design.components.items() if part.price
    }


def _about_doubtful_merit(
    alternatives: Alternatives, ranking: Sequence[Alternative]
) -> Iterator[str]:
    """Where dependability is a bound or is simulated, the choice may not be settled."""
    if alternatives.rule.merit not in ("dependability", "effectiveness"):
        return
    leader, *others = (each._standing for each in ranking)
    at_worst = _at_end(leader, 0)
    if rivals := [
        e.name
        for e in others
        if e.passes and e.rank != leader.rank and _at_end(e, 1).rank > at_worst.rank
    ]:
        yield (
            f"Within what is known of {alternatives.rule.merit}, {quoted(rivals)} could be better "
            f'than "{leader.name}".'
        )


def _at_end(standing: Standing, end: int) -> Standing:
    """With the merit at its least (0) or greatest (1)."""
    merit = standing.merit
    if merit is None or not (merit.interval or merit.is_lower_bound):
        return standing
    value = (merit.interval or (merit.value, 1.0))[end]
    return standing._replace(merit=Reading(value, 1 - value))


def _of_design(each: Assessment) -> Iterator[str]:
    design = each.design
    yield from design.warnings
    if each.simulated is not None:
        yield from each.simulated.warnings
        if simulation_only_warning(design):
            yield (
                "Reliability, MTBF, MTBM, the mean times and inherent and achieved availability "
                "come from formulas, which leave out the simulated crews, tasks and phases."
            )
    elif warning := simulation_only_warning(design, with_costs=design.economics is not None):
        yield f"{warning} The costs leave out any money stated there." if design.costs else warning
    if design.components:
        system = each.measures.layout.system
        yield from system.reliability_warnings() if each.measures.reliability else ()
        yield from system.availability_warnings() if each.measures.availability else ()
        yield from _of_dependability(each)
    if renewed := [n for n, part in design.components.items() if part.preventive and ages(part)]:
        yield (
            f"Preventive work renews {quoted(renewed)}. Costs, MTBM and achieved availability "
            "count that; reliability, MTBF and inherent availability do not."
        )
    if design.resilience and (design.requirements.keys() - design.measures) & _OF_RECOVERY:
        yield from each.facility.event_warnings()
    yield from each.costing.warnings if each.costing else ()


def _of_dependability(each: Assessment) -> Sequence[str]:
    if "dependability" in each.design.measures:
        return ()
    if (found := each.measures.dependability) and found.interval:
        # The intervals have a table, so one warning serves all the alternatives.
        return ["Dependability is simulated, so it is known only within its confidence interval."]
    return each.measures.warnings


def _of_figures(each: Alternative) -> Iterator[str]:
    if (cost := each._standing.cost) is not None and cost <= 0:
        yield (
            "The life-cycle cost is not above zero, so a ratio to it means little. Such an "
            "alternative ranks above those that cost something, and the greater income first."
        )
    if each._cost and "life_cycle_cost" in each._design.measures:
        yield (
            "The stated life-cycle cost decides. The breakdown and the cash flows come from the "
            "cost lines, and need not agree with it."
        )
    design = each._design
    is_limited = "investment" in design.requirements.keys() - design.measures
    if is_limited and not any(line.investment for line in design.costs.values()):
        yield 'The requirement on investment counts nothing: no cost line has "investment: true".'
    for check in each._checks:
        reading = check.reading
        if reading.is_lower_bound and check.met == (check.side == "max"):
            yield f"The requirement on {check.measure} rests on a lower bound, so is unsettled."
        if reading.interval and reading.interval[0] < check.limit < reading.interval[1]:
            yield (
                f"The limit on {check.measure} lies within the confidence interval of the "
                "simulation, so the requirement may go either way."
            )
