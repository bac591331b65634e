"""The items of a worksheet: what their rows say of them, and their rates with redundancy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from allocate import numerals
from allocate.effectiveness.drivers import ages
from allocate.errors import did_you_mean, quoted
from allocate.facility.membership import names_inside
from allocate.model.design import Design
from allocate.model.keys.failure_modes import FailureMode
from allocate.model.keys.structure import Combination, Gate
from allocate.system.availability import failure_rates
from allocate.system.mtbf import system_mtbf

_ROUNDED_RATIOS = 0.011
# Failures of all the units in one repair time, beyond which the UFC's equation is checked.
_QUICK_REPAIR = 0.02
_MOST_UNITS_CHECKED = 1000


@dataclass(frozen=True)
class Item:
    name: str
    ratios: dict[int, float | None]
    """By row."""
    quantity: int
    required: int
    mttr: float | None
    rate: float | None
    """Of one unit."""
    stated_rate: float | None
    """Of the units together."""

    @property
    def is_redundant(self) -> bool:
        return self.quantity > self.required or self.stated_rate is not None

    @property
    def occurrence_factor(self) -> float:
        return self.required / (self.quantity - 1) if self.quantity > self.required else 1.0

    @property
    def effective_rate(self) -> float | None:
        """How often too few of the units work."""
        if self.stated_rate is not None or self.rate is None:
            return self.stated_rate
        spares = self.quantity - self.required
        if not spares or not self.rate:
            return self.quantity * self.rate
        if self.mttr is None:
            return self.rate / _mean_life(self.quantity, self.required, None)
        if not self.mttr:
            return 0.0
        # UFC equation 6-4: n! λ^(q+1) MTTR^q / (k − 1)!, in logarithms to keep the factorials down.
        ways = math.lgamma(self.quantity + 1) - math.lgamma(self.required)
        power = ways + spares * (math.log(self.rate) + math.log(self.mttr))
        return self.rate * math.exp(power) if power < 700 else math.inf


@lru_cache(maxsize=1024)
def _mean_life(quantity: int, required: int, mttr: float | None) -> float:
    """The exact mean up time of the units together, in MTBFs of one; any repair has one crew."""
    unit = {"mtbf": 1, "quantity": quantity, "mttr": mttr}
    keys: dict[str, Any] = {"components": {"unit": unit | {"required": required}}}
    if mttr is not None:
        shared = {"of": ["unit"], "k": required, "exponent": 0, "crews": 1}
        keys = {"components": {"unit": unit}, "system": {"load_sharing": shared}}
    return system_mtbf(Design.model_validate(keys)) or math.nan


def items_of(design: Design) -> tuple[dict[str, Item], list[str]]:
    """Each item by name, and warnings."""
    rows: dict[str, dict[int, FailureMode]] = {}
    for row, mode in enumerate(design.failure_modes):
        rows.setdefault(mode.item, {})[row] = mode
    rates = dict(zip(design.components, failure_rates(design).tolist(), strict=True))
    items = {name: _item(design, name, modes, rates.get(name)) for name, modes in rows.items()}
    return items, [*_row_warnings(items, rows), *_study_warnings(design, items, rows)]


def _agreed(design: Design, modes: dict[int, FailureMode], key: str) -> Any:
    """What the item's rows say, where any does."""
    stated = {row: v for row, mode in modes.items() if (v := getattr(mode, key)) is not None}
    first = next(iter(stated.values()), None)
    for row, value in stated.items():
        if not math.isclose(value, first or 0, rel_tol=1e-9):
            name = modes[row].given("failure_rate", "mtbf")[0] if key == "rate" else key
            advice = f'differs from an earlier row of "{modes[row].item}". State it once.'
            raise design.error(("failure_modes", row, name), advice)
    return first


def _has_mode_rates(modes: dict[int, FailureMode]) -> bool:
    return len(modes) > 1 and all(
        mode.mode_ratio is None and mode.rate is not None for mode in modes.values()
    )


def _item(design: Design, name: str, modes: dict[int, FailureMode], known: float | None) -> Item:
    component, first = design.components.get(name), next(iter(modes))
    quantity, required, mttr, stated_rate = (
        _agreed(design, modes, key)
        for key in ("quantity", "required", "mttr", "redundant_failure_rate")
    )
    ratios = {row: mode.mode_ratio for row, mode in modes.items()}
    rate: float | None
    if _has_mode_rates(modes):
        rate = total = math.fsum(mode.rate or 0 for mode in modes.values())
        ratios = {row: (mode.rate or 0) / (total or 1) for row, mode in modes.items()}
    else:
        rate = _agreed(design, modes, "rate")
    if component is not None:
        quantity, required = quantity or component.quantity, required or component.required
        mttr = component.mean_repair_time if mttr is None else mttr
        rate = known if rate is None and not math.isnan(known or 0) else rate
    quantity = quantity or 1
    if (required or 1) > quantity:
        advice = f'is {required}, but "{name}" has a quantity of {quantity}. Check both.'
        raise design.error(("failure_modes", first, "required"), advice)
    if rate is None and stated_rate is None:
        if any(ratios.values()) and not any(mode.occurrence for mode in modes.values()):
            hint = "" if component else did_you_mean(name, design.components)
            advice = f'is "{name}", which has mode ratios but no failure rate.'
            path = ("failure_modes", first, "item")
            raise design.error(path, advice + (hint or " Add failure_rate or mtbf."))
    elif blank := [row for row, ratio in ratios.items() if ratio is None]:
        if len(modes) > 1:
            advice = f'is missing. Give each mode of "{name}" its share of the item\'s failures.'
            raise design.error(("failure_modes", blank[0], "mode_ratio"), advice)
        ratios = {first: 1.0}
    return Item(name, ratios, quantity, required or quantity, mttr, rate, stated_rate)


def _row_warnings(items: dict[str, Item], rows: dict[str, dict[int, FailureMode]]) -> Iterator[str]:
    totals = {
        name: math.fsum(filter(None, item.ratios.values()))
        for name, item in items.items()
        if any(item.ratios.values())
    }
    if under := [name for name, total in totals.items() if total < 1 - _ROUNDED_RATIOS]:
        yield f"The mode ratios of {quoted(under)} add up to less than 1: a mode may be missing."
    if over := [name for name, total in totals.items() if total > 1 + _ROUNDED_RATIOS]:
        yield (
            f"The mode ratios of {quoted(over)} add up to more than 1, which is right only if a "
            "mode has a row for each of several effects."
        )
    if repeated := [
        name
        for name, modes in rows.items()
        if _has_mode_rates(modes) and len({mode.rate for mode in modes.values()}) == 1
    ]:
        yield (
            f"Every mode of {quoted(repeated)} has the same rate and no mode ratio, so each is "
            "given that whole rate. If it is the item's rate, add mode ratios."
        )
    if unused := [
        name
        for name, modes in rows.items()
        if not items[name].is_redundant
        and any(mode.redundant_severity not in (None, mode.severity) for mode in modes.values())
    ]:
        yield f"There is no spare unit of {quoted(unused)}, so redundant_severity is not used."
    for item in items.values():
        yield from _slow_repair(item)


def _slow_repair(item: Item) -> Iterator[str]:
    spares, load = item.quantity - item.required, (item.rate or 0) * (item.mttr or 0)
    if not spares or item.stated_rate is not None or item.quantity * load <= _QUICK_REPAIR:
        return
    if item.quantity > _MOST_UNITS_CHECKED:
        yield (
            f'Repairs of "{item.name}" may be too slow for the UFC\'s equation, which would '
            "overstate its effective rate. State its redundant_failure_rate."
        )
        return
    exact = (item.rate or 0) / _mean_life(item.quantity, item.required, load)
    if (item.effective_rate or 0) > 1.1 * exact:
        yield (
            f'Repairs of "{item.name}" are too slow for the UFC\'s equation, which overstates its '
            f"effective rate: {numerals.number(item.effective_rate)} per hour against an exact "
            f"{numerals.number(exact)}. State that as its redundant_failure_rate."
        )


def _study_warnings(
    design: Design, items: dict[str, Item], rows: dict[str, dict[int, FailureMode]]
) -> Iterator[str]:
    if not design.components:
        return
    if absent := [name for name in design.components if name not in items]:
        yield f"No failure mode is listed for {quoted(absent)}."
    linked = {name: design.components[name] for name in items if name in design.components}
    rated = {name for name in linked if any(mode.rate is not None for mode in rows[name].values())}
    if aging := [name for name, each in linked.items() if name not in rated and ages(each)]:
        yield (
            f"The failure rate of {quoted(aging)} changes with age. Criticality uses one over the "
            "mean life, with no preventive replacement."
        )
    if unscaled := [name for name in linked if name in rated and linked[name].duty_cycle != 1]:
        yield (
            f"The modes of {quoted(unscaled)} state a rate of their own, which the component's "
            "duty_cycle does not scale. Allow for it in operating_time."
        )
    inside = names_inside(design, _is_more_than_series)
    if covered := [name for name in linked if name in inside]:
        yield (
            f"Only quantity and required count as redundancy here. For {quoted(covered)}, allow "
            "for the rest of the system's structure in the severity or the effect probability."
        )


def _is_more_than_series(part: Combination | Gate) -> bool:
    return not (part.any_of if isinstance(part, Gate) else part.series or part.fault_tree)
