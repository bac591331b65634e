"""What the items of a worksheet may take from the study's components."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from allocate.facility.membership import names_inside
from allocate.measures import coverage
from allocate.measures.formulas import Formulas
from allocate.model.design import Design
from allocate.operation.features import Feature
from allocate.operation.units import ages, is_plain
from allocate.system.availability import failure_rates
from allocate.system.undefined import UndefinedError

# These say when a unit runs, which an operating time on its modes settles.
_OF_RUNNING_TIME = {Feature.PHASES, Feature.STATE_TRIGGERS}


class UnitRate(NamedTuple):
    """One unit's failures per operating hour of the system; None if unstated or withheld."""

    rate: float | None
    rate_gap: str | None = None
    """The feature for which the rate is withheld."""
    overlap_gap: str | None = None
    """That for which the rate of its redundant units together is."""
    is_of_group: bool = False
    """Whether it counts the time on standby, or the load that is shared."""


def unit_rates(design: Design, timed: set[str]) -> dict[str, UnitRate]:
    """The modes of the items in `timed` say for how long each runs."""
    if not design.components:
        return {}
    own = failure_rates(design)
    grouped = names_inside(design, lambda s: s.standby or s.load_sharing or s.markov) - timed
    parts = design.components.values()
    if not (grouped or design.phases or any(p.state_triggers or not is_plain(p) for p in parts)):
        return {n: UnitRate(_known(rate)) for n, rate in zip(design.components, own, strict=True)}
    formulas, flows = Formulas(design), np.full_like(own, np.nan)
    with suppress(UndefinedError):
        flows = formulas.system.unit_flows(own).failures if grouped else own
    of_rates, of_overlap = (_gaps(formulas, f) for f in (coverage.FAILURE_RATES, coverage.INHERENT))
    found = {}
    for row, (name, component) in enumerate(design.components.items()):
        settled = set(_OF_RUNNING_TIME if name in timed else ())
        # A constant rate holds for the hours that a unit is up, however long it is then down.
        of_downtime = set() if ages(component) else {Feature.HIDDEN_OVERLAP}
        gap = next((f.value for f in of_rates[name] if f not in settled | of_downtime), None)
        rate = flows[row] if name in grouped else own[row]
        if math.isnan(rate) and not math.isnan(own[row]):
            gap = gap or "the failures of its container"
        overlap = next((f.value for f in of_overlap[name] if f not in settled), None)
        is_of_group = not gap and not math.isnan(rate) and not math.isclose(rate, own[row])
        found[name] = UnitRate(None if gap else _known(rate), gap, overlap, is_of_group)
    return found


def _gaps(formulas: Formulas, formula: coverage.Formula) -> dict[str, list[Feature]]:
    """By component. A feature that names none concerns them all."""
    gaps: dict[str, list[Feature]] = {name: [] for name in formulas.design.components}
    for feature, names in formulas.gaps(formula).items():
        for name in names or gaps:
            gaps[name].append(feature)
    return gaps


def _known(rate: float) -> float | None:
    return None if math.isnan(rate) else float(rate)
