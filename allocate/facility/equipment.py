"""Search the classes of facility equipment, or list the field data that a study rests on."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from allocate.errors import StudyError, did_you_mean
from allocate.model.component import Component
from allocate.model.keys.field_data import CitedRate, CitedTime, Failures, FieldDataKeys, Measured
from allocate.model.published.equipment_classes import (
    SOURCE,
    EquipmentClass,
    equipment_classes,
    matching,
)
from allocate.model.values.units import parse_probability
from allocate.result import Result
from allocate.study import Study, design_of


class Entry(NamedTuple):
    """A class, or a component's data. Times are in hours and rates per hour."""

    name: str
    equipment_class: str | None = None
    description: str | None = None
    basis: str = "class"
    """Where the failure figure comes from: class, observed or stated."""
    failures: int | None = None
    exposure: float | None = None
    trials: int | None = None
    failure_rate: float | None = None
    mtbf: float | None = None
    unreliability: float | None = None
    low: float | None = None
    """With `high`, the two-sided bounds on the failure rate, or on the unreliability."""
    high: float | None = None
    one_sided_high: float | None = None
    mttr: float | None = None
    mttr_basis: str | None = None
    unavailability: float | None = None
    """Where it was measured."""
    per_length: float | None = None
    """The meters for which the rate holds."""
    note: str | None = None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Equipment(Result):
    _view: ClassVar[str] = "equipment"
    _main_table: ClassVar[str] = "entries"

    entries: tuple[Entry, ...]
    confidence: float
    _is_search: bool

    def _columns(self) -> Mapping[str, Any]:
        return {key: [getattr(each, key) for each in self.entries] for key in Entry._fields}

    def _facts(self) -> dict[str, Any]:
        return {
            "source": SOURCE if any(each.equipment_class for each in self.entries) else None,
            "confidence": self.confidence,
            "entries": [each._asdict() for each in self.entries],
        }


def equipment(
    search: str | Study = "", *, alternative: str | None = None, confidence: float | str = 0.9
) -> Equipment:
    """The classes that hold all the words; or, of a study, each component's field data."""
    try:
        level = parse_probability(confidence)
    except ValueError as error:
        raise StudyError(f"confidence {error}") from None
    if not 0.5 <= level < 1:
        raise StudyError(f"confidence is {confidence}, but must be from 50% to below 100%.")
    if isinstance(search, str):
        if alternative is not None:
            raise StudyError("An alternative needs a study, not words to search for.")
        entries = tuple(_class_entry(each, level) for each in _found(search))
        return Equipment(entries=entries, confidence=level, _is_search=True)
    design = design_of(search, alternative=alternative, with_options=True)
    if not (entries := tuple(_component_entries(design.components, level))):
        raise design.error((), "has no component with an equipment_class or an observed record.")
    return Equipment(
        title=design.title,
        warnings=design.warnings,
        entries=entries,
        confidence=level,
        _is_search=False,
    )


def _found(text: str) -> list[EquipmentClass]:
    if found := matching(text):
        return found
    words = {
        w.strip(",()") for each in equipment_classes().values() for w in each.description.split()
    }
    hint = next((did_you_mean(word, words) for word in text.split() if not matching(word)), "")
    raise StudyError(f'No class of equipment matches "{text}".{hint or " Try fewer words."}')


def _bounded(entry: Entry, record: Failures, confidence: float, runs: float = 1.0) -> Entry:
    low, high = record.bounds(confidence)
    rate = entry.failure_rate
    return entry._replace(
        failures=record.count,
        exposure=record.hours,
        trials=record.trials,
        mtbf=1 / rate if rate else None,
        low=runs * low,
        high=runs * high,
        one_sided_high=runs * record.bounds(2 * confidence - 1)[1],
    )


def _class_entry(cited: EquipmentClass, confidence: float, length: float | None = None) -> Entry:
    runs = length / cited.per_length if length and cited.per_length else 1.0
    entry = Entry(
        name=cited.code,
        equipment_class=cited.code,
        description=cited.description,
        failure_rate=cited.failure_rate * runs,
        mttr=cited.mttr,
        mttr_basis="class" if cited.mttr else None,
        per_length=length or cited.per_length,
        note=cited.note or None,
    )
    return _bounded(entry, Failures(cited.failures, cited.exposure), confidence, runs)


def _component_entries(components: Mapping[str, Component], confidence: float) -> Iterator[Entry]:
    for line, component in components.items():
        options: dict[str, FieldDataKeys] = {
            f"{line} ({name})": each for name, each in (component.options or {}).items()
        }
        for name, part in (options or {line: component}).items():
            cited, observed = part.cited, part.observed
            if cited and isinstance(part.failure_rate, CitedRate):
                entry = _class_entry(cited, confidence, part.length)
            elif observed and part.rests_on_record:
                entry = Entry(name, basis="observed", exposure=observed.exposure)._replace(
                    failure_rate=part.failure_rate, unreliability=part.unreliability
                )
                if observed.record:
                    entry = _bounded(entry, observed.record, confidence)
                if observed.downtime is not None:
                    share = observed.downtime / (observed.exposure or math.nan)
                    entry = entry._replace(unavailability=share)
            elif cited or observed:
                entry = Entry(name, basis="stated", failure_rate=part.constant_rate)
            else:
                continue
            time = part.mean_repair_time
            bases: dict[type, str] = {CitedTime: "class", Measured: "observed"}
            yield entry._replace(
                name=name,
                equipment_class=part.equipment_class,
                description=cited.description if cited else None,
                mttr=time,
                mttr_basis=None if time is None else bases.get(type(time), "stated"),
            )
