"""One history, event by event."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from allocate.result import Result, records
from allocate.simulation.events.ledger import Entry, Spell
from allocate.simulation.planning.plan import Plan
from allocate.simulation.sampling.runs import ledgers


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Timeline(Result):
    """Its table lists the events, and its plot shows what was down, when and why."""

    _view = "timeline"
    _main_table = "events"

    history: int
    seed: int
    duration: float
    _entries: tuple[Entry, ...]
    _spells: tuple[Spell, ...]
    _phases: tuple[tuple[float, str], ...]
    _names: tuple[str, ...]

    @property
    def downtime(self) -> float:
        """The system's, in hours."""
        return sum(spell.end - spell.start for spell in self._spells if spell.name is None)

    @property
    def availability(self) -> float:
        return 1 - self.downtime / self.duration

    def _columns(self) -> Mapping[str, Any]:
        return {key: [entry[at] for entry in self._entries] for at, key in enumerate(Entry._fields)}

    def _facts(self) -> dict[str, Any]:
        spells = sorted(self._spells, key=lambda spell: spell.start)
        return {
            "history": self.history,
            "seed": self.seed,
            "duration": self.duration,
            "availability": self.availability,
            "downtime": self.downtime,
            "events": records(self._columns()),
            "system_outages": [_record(each, each.blamed) for each in spells if each.name is None],
            "component_outages": [_record(each, each.name) for each in spells if each.name],
        }


def _record(spell: Spell, name: str | None) -> dict[str, Any]:
    return {"name": name, "cause": spell.cause.word, "start": spell.start, "end": spell.end}


def timeline_of(
    plan: Plan, seed: int, history: int, title: str | None, warnings: tuple[str, ...]
) -> Timeline:
    """`history` counts from 1."""
    (ledger,) = ledgers(plan, seed, range(history - 1, history), keeps_diary=True)
    units = sorted(plan.layout.units, key=lambda unit: unit.row)
    names = [unit.name for unit in units] + [spell.name for spell in ledger.spells if spell.name]
    return Timeline(
        title=title,
        warnings=warnings,
        history=history,
        seed=seed,
        duration=plan.duration,
        _entries=tuple(ledger.entries),
        _spells=tuple(ledger.spells),
        _phases=tuple(ledger.phases),
        _names=tuple(dict.fromkeys(names)),
    )
