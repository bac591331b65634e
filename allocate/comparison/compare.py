"""Which alternative should we buy?"""

from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any, get_args

from allocate.comparison.cautions import cautions, check_comparable
from allocate.comparison.comparison import Alternative, Comparison, comparable_costs
from allocate.comparison.decision import (
    Standing,
    checks,
    dominators,
    ranked,
    rule_for,
    steps_up,
    winners,
)
from allocate.comparison.measures import MEASURES, Assessment, Reading
from allocate.comparison.simulated import assess_by_simulation, simulated_gap
from allocate.comparison.uncertainty import MOST_DRAWS, default_draws, draw, uncertain_inputs
from allocate.comparison.variation import Alternatives
from allocate.effectiveness.measures import Measures
from allocate.effectiveness.savings import break_even_rates, break_even_years, savings
from allocate.errors import StudyError, did_you_mean, quoted
from allocate.model.design import Design
from allocate.model.keys.decision import Merit
from allocate.parallel import Progress, check_options
from allocate.study import Study, StudyArgument, TimeArgument, alternatives_of, as_study, design_of

SOLE_DESIGN = "Design"


def compare(
    study: StudyArgument,
    *,
    figure_of_merit: Merit | None = None,
    baseline: str | None = None,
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
    or fewer for a large study, and 0 turns them off.
    """
    study = as_study(study)
    _check_arguments(figure_of_merit, draws=draws, seed=seed)
    check_options(workers, scheduler)
    designs = _designs(study, mission)
    check_comparable(designs)
    first = next(iter(designs.values()))
    parallel: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "progress": progress}
    # Histories are paired only if every alternative runs the same ones.
    if seed is None:
        seed = first.simulation.seed if first.simulation else 0
    if first.simulate if simulate is None else simulate:
        if histories is None and first.simulation:
            histories = first.simulation.histories
        assessed = assess_by_simulation(designs, histories=histories, seed=seed, **parallel)
    elif histories is not None:
        raise StudyError("histories applies only to a simulation. Add --simulate, or leave it out.")
    else:
        options = {"seed": seed, **parallel}
        assessed = {n: Assessment(d, Measures(d, simulation=options)) for n, d in designs.items()}
    rule = rule_for(assessed, figure_of_merit or first.figure_of_merit)
    alternatives = Alternatives(assessed, rule, study._data.get("alternatives") or {})
    standings = alternatives.today
    baseline = first.baseline if baseline is None else baseline
    base = _baseline(assessed, baseline)
    figures = {each.name: _alternative(each, standings, assessed, base) for each in standings}
    ranking = tuple(figures[each.name] for each in ranked(standings))
    best = winners(standings)
    years, rates = _break_even(ranking)
    rate = min(rates, key=lambda each: abs(each - _discount_rate(ranking[0])), default=None)
    gap = simulated_gap(alternatives, [each.name for each in ranking[:2]])
    ranges = uncertain_inputs(alternatives)
    drawn = [each for each in ranges if alternatives.can_vary(each.slots[0])]
    draws = default_draws(alternatives, drawn) if draws is None else draws
    held = [each.name for each in ranges if draws and not alternatives.can_vary(each.slots[0])]
    uncertainty = None
    if drawn and draws:
        uncertainty = draw(alternatives, drawn, draws=draws, seed=seed, **parallel)
    return Comparison(
        title=study._data.get("title") and str(study._data["title"]),
        warnings=tuple(cautions(alternatives, ranking, held, gap)),
        preferred=next(iter(best), None),
        figure_of_merit=rule.merit,
        baseline=base,
        break_even_years=years,
        break_even_discount_rate=rate,
        currency=next((d.economics.currency for d in designs.values() if d.economics), None),
        _all=tuple(figures.values()),
        _ranking=ranking,
        _tied=tuple(best[1:]),
        _steps=steps_up(standings),
        _uncertainty=uncertainty,
        _simulated_gap=gap,
        _alternatives=alternatives,
        _with_sensitivity=sensitivity,
        _break_even_rates=rates,
        _baseline_is_stated=baseline is not None,
        _has_ranges=bool(ranges),
        _holds_ranges=bool(held),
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


def _designs(study: Study, mission: TimeArgument) -> dict[str, Design]:
    """A study without alternatives is compared with its requirements alone."""
    if not alternatives_of(study):
        return {SOLE_DESIGN: design_of(study, mission=mission)}
    if mission is not None:
        study = study.with_values({"mission": mission})
    return alternatives_of(study)


def _baseline(designs: Mapping[str, Assessment], stated: str | None) -> str | None:
    if stated is not None and stated not in designs:
        hint = did_you_mean(str(stated), designs) or f" The study has {quoted(designs)}."
        raise StudyError(f'The baseline "{stated}" is not an alternative.{hint}')
    costs = {name: each.cost for name, each in designs.items() if each.cost}
    if stated is not None or len(costs) < 2:
        return stated
    # The least investment, as in Handbook 135; failing that, the least spent soonest.
    return min(costs, key=lambda name: (costs[name].investment, costs[name].by_year.tolist()))


def _alternative(
    standing: Standing,
    standings: list[Standing],
    designs: Mapping[str, Assessment],
    base: str | None,
) -> Alternative:
    each, saved = designs[standing.name], None
    if base not in (None, standing.name) and (other := designs[str(base)].cost) and each.costing:
        saved = savings(each.costing.cost, other, each.costing.economics.discount_rate)
    return Alternative(
        name=standing.name,
        figure_of_merit=standing.figure_of_merit,
        meets_requirements=standing.passes,
        dominated_by=dominators(standing, standings),
        _design=each.design,
        _standing=standing,
        _readings=dict(_readings(each)),
        _checks=tuple(checks(each)),
        _cost=each.cost,
        _savings=saved,
    )


def _readings(design: Assessment) -> Iterator[tuple[str, Reading]]:
    shown = [name for name, measure in MEASURES.items() if measure.always_shown]
    for name in dict.fromkeys([*shown, *design.design.requirements, *design.design.measures]):
        if (reading := design.reading(name)) is not None:
            yield name, reading


def _break_even(ranking: tuple[Alternative, ...]) -> tuple[float | None, tuple[float, ...]]:
    """The time, and the discount rates, at which the leading two cost the same."""
    if (costs := comparable_costs(ranking)) is None:
        return None, ()
    rate, other = map(_discount_rate, ranking[:2])
    rates = break_even_rates(*costs, least=min(0.0, rate)) if rate == other else ()
    return break_even_years(*costs), tuple(rates)


def _discount_rate(each: Alternative) -> float:
    return each._design.economics.discount_rate if each._design.economics else 0.0
