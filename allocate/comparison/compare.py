"""Which alternative should we buy?"""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, get_args

from allocate.comparison.alternative import Alternative, alternative_from, comparable_costs
from allocate.comparison.cautions import cautions
from allocate.comparison.comparison import Comparison
from allocate.comparison.decision import (
    dominators,
    ranked,
    rule_for,
    winners,
)
from allocate.comparison.designs import designs_to_compare, with_overrides
from allocate.comparison.measures import Assessment
from allocate.comparison.simulated import assess_by_simulation, simulated_gap
from allocate.comparison.uncertainty import MOST_DRAWS, default_draws, draw, uncertain_inputs
from allocate.comparison.variation import Alternatives
from allocate.economics.savings import break_even_rates, break_even_years
from allocate.errors import StudyError, did_you_mean, quoted
from allocate.measures.measures import Measures
from allocate.model.design import Design
from allocate.model.keys.decision import Merit
from allocate.parallel import Progress, check_options
from allocate.study import (
    GoalArgument,
    StudyArgument,
    TimeArgument,
    as_study,
)

IDLE_SEED = "The seed has no effect: no figure here is drawn or simulated."


def compare(
    study: StudyArgument,
    *,
    figure_of_merit: Merit | None = None,
    baseline: str | None = None,
    goal: GoalArgument = None,
    mission: TimeArgument = None,
    sensitivity: bool = True,
    draws: int | None = None,
    seed: int | None = None,
    simulate: bool | None = None,
    histories: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Screen the alternatives by the requirements, and prefer the most merit for the money.

    The figure of merit is dependability, or another measure, over the present value of the
    life-cycle cost. `draws` applies where the study holds ranges: by default 10,000,
    or fewer for a large study, and 0 turns them off. A `goal` screens nothing, but the answer says
    if the choice would change were it a requirement.
    """
    study = with_overrides(as_study(study), goal, mission)
    _check_arguments(figure_of_merit, draws=draws, seed=seed)
    check_options(workers, scheduler)
    designs, left_out = designs_to_compare(study)
    first = next(iter(designs.values()))
    is_seeded = seed is not None
    # Histories are paired only if every alternative runs the same ones.
    if seed is None:
        seed = first.simulation.seed if first.simulation else 0
    running: dict[str, Any] = {
        "seed": seed,
        "workers": workers,
        "scheduler": scheduler,
        "progress": progress,
    }
    assessed = _assessed(designs, simulate, histories, running)
    rule = rule_for(assessed, figure_of_merit or first.figure_of_merit)
    alternatives = Alternatives(assessed, rule, study._data.get("alternatives") or {})
    baseline = first.baseline if baseline is None else baseline
    base = _baseline(assessed, baseline)
    best = winners(alternatives.today)
    figures = _figures(alternatives, best[:1])
    ranking = tuple(figures[each.name] for each in ranked(alternatives.today))
    years, rates = _break_even(ranking)
    rate = min(rates, key=lambda each: abs(each - _discount_rate(ranking[0])), default=None)
    gap = simulated_gap(alternatives, [each.name for each in ranking[:2]])
    ranges = uncertain_inputs(alternatives)
    # Draws of only some of the ranges would make the choice look surer than it is.
    held = [e.name for e in ranges if draws != 0 and not alternatives.can_vary(e.slots[0])]
    uncertainty = None
    if ranges and draws != 0 and not held:
        uncertainty = draw(
            alternatives, ranges, draws or default_draws(alternatives, ranges), **running
        )
    is_varied = sensitivity or uncertainty is not None
    is_random = bool(uncertainty or gap) or any(
        reading.interval for each in ranking for reading in each._readings.values()
    )
    return Comparison(
        title=study._data.get("title") and str(study._data["title"]),
        diagnostics=(
            *left_out,
            *cautions(alternatives, ranking, held, gap, is_varied=is_varied),
            *_idle_arguments(ranking, goal, baseline, 0 if ranges else draws),
            *[IDLE_SEED] * (is_seeded and not is_random),
        ),
        preferred=next(iter(best), None),
        tied_with=tuple(best[1:]),
        figure_of_merit=rule.merit,
        baseline=base,
        break_even_years=years,
        break_even_discount_rate=rate,
        break_even_discount_rates=rates,
        currency=next((d.economics.currency for d in designs.values() if d.economics), None),
        _all=tuple(figures.values()),
        _ranking=ranking,
        _uncertainty=uncertainty,
        _simulated_gap=gap,
        _alternatives=alternatives,
        _seed=seed,
        _with_sensitivity=sensitivity,
        _baseline_is_stated=baseline is not None,
        _has_ranges=bool(ranges),
    )


def _check_arguments(merit: str | None, **counts: int | None) -> None:
    if merit is not None and merit not in (merits := get_args(Merit)):
        hint = did_you_mean(str(merit), merits) or f" Choose from {quoted(merits)}."
        raise StudyError(f'"{merit}" cannot be the figure of merit.{hint}')
    for name, count in counts.items():
        if count is None:
            continue
        if isinstance(count, bool) or not isinstance(count, Integral) or count < 0:
            raise StudyError(f"{name} is {count!r}, but must be a whole number, 0 or more.")
        if name == "draws" and count > MOST_DRAWS:
            raise StudyError(f"draws is {count:,}, but may be {MOST_DRAWS:,} at most.")


def _idle_arguments(
    ranking: Sequence[Alternative], goal: GoalArgument, baseline: str | None, draws: int | None
) -> Iterator[str]:
    if goal is not None:
        yield "The goal does not screen alternatives. To do that, put it under requirements."
    if baseline is not None and sum(each._cost is not None for each in ranking) < 2:
        yield "The baseline has no effect: savings need two alternatives with cost lines."
    if draws:
        yield "Nothing is drawn, for no input of the study is a range."


def _assessed(
    designs: Mapping[str, Design],
    simulate: bool | None,
    histories: int | None,
    running: Mapping[str, Any],
) -> dict[str, Assessment]:
    first = next(iter(designs.values()))
    if first.simulate if simulate is None else simulate:
        if histories is None and first.simulation:
            histories = first.simulation.histories
        return assess_by_simulation(designs, histories=histories, **running)
    if histories is not None:
        raise StudyError("histories applies only to a simulation. Add --simulate, or leave it out.")
    return {name: Assessment(d, Measures(d, simulation=running)) for name, d in designs.items()}


def _baseline(designs: Mapping[str, Assessment], stated: str | None) -> str | None:
    if stated is not None and stated not in designs:
        hint = did_you_mean(str(stated), designs) or f" Those are {quoted(designs)}."
        raise StudyError(f'The baseline "{stated}" is not an alternative that is compared.{hint}')
    costs = {name: each.cost for name, each in designs.items() if each.cost}
    if stated is not None or len(costs) < 2:
        return stated
    # The least investment, as in Handbook 135; failing that, the least spent soonest.
    return min(costs, key=lambda name: (costs[name].investment, costs[name].by_year.tolist()))


def _figures(alternatives: Alternatives, preferred: Sequence[str]) -> dict[str, Alternative]:
    return {
        each.name: alternative_from(
            alternatives.designs[each.name],
            each,
            preferred=each.name in preferred,
            dominated_by=dominators(each, alternatives.today),
        )
        for each in alternatives.today
    }


def _break_even(ranking: tuple[Alternative, ...]) -> tuple[float | None, tuple[float, ...]]:
    """The time, and the discount rates, at which the leading two cost the same."""
    if len(ranking) < 2 or (costs := comparable_costs(*ranking[:2])) is None:
        return None, ()
    rate, other = map(_discount_rate, ranking[:2])
    rates = break_even_rates(*costs, least=min(0.0, rate)) if rate == other else ()
    return break_even_years(*costs), tuple(rates)


def _discount_rate(each: Alternative) -> float:
    return each._design.economics.discount_rate if each._design.economics else 0.0
