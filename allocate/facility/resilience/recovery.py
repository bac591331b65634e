"""What each postulated event does to a design, and how the design recovers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from allocate.arrays import Chances, Floats
from allocate.effectiveness.measures import Measures
from allocate.errors import quoted
from allocate.facility.resilience.damage import Damaged, Intact
from allocate.facility.resilience.schedule import Scheduler, State, Work
from allocate.model.keys.resilience import ResilienceStudy
from allocate.system.coherence import is_coherent
from allocate.system.undefined import undefined

MOST_REPAIRS = 500
UNKNOWN_LOSS = "in a block with copies, a Markov model or too intricate a container"
_MOST_RESIDUE = 1e-13


class Repair(NamedTuple):
    """One copy's repair, in hours from the event, and the system's state once it has ended."""

    component: str
    start: float
    end: float
    availability: float
    unavailability: float


class Facility:
    """A design's resilience, worked out as far as it is asked about."""

    def __init__(self, measures: Measures) -> None:
        self.measures, self.design = measures, measures.design
        self.keys = self.design.resilience or ResilienceStudy.model_validate({})
        if not is_coherent(measures.layout.system.logic):
            advice = "has not or xor gates, so a loss could help it. Resilience needs it without."
            raise undefined(self.design, ("system",), advice)

    @cached_property
    def usual(self) -> Intact:
        """With preventive work going on, as a sudden event finds it."""
        return Intact(self.measures.needed("achieved_state"), self.measures.layout.installed)

    @cached_property
    def forewarned(self) -> Intact:
        return Intact(self.measures.needed("steady_state"), self.measures.layout.installed)

    @cached_property
    def events(self) -> tuple["Recovery", ...]:
        return tuple(Recovery(name, self) for name in self.keys.events)

    @cached_property
    def single_losses(self) -> Chances:
        """The system's availability without one copy of each component."""
        (working, failed), drops = self.usual.chances, self.usual.single_drops
        # What a subtraction leaves of a system that is wholly down is rounding.
        down = working - drops < _MOST_RESIDUE * working
        return Chances(np.where(down, 0.0, working - drops), np.where(down, 1.0, failed + drops))

    def worst(self, measure: str) -> tuple[float, float | None]:
        """A measure at its worst over the events or single losses; with its complement if any."""
        if measure == "single_loss_availability":
            working, failed = self.single_losses
            if np.isnan(failed[row := int(np.argmax(failed))]):
                path = ("components", self.usual.system.names[row])
                raise undefined(self.design, path, f"is {UNKNOWN_LOSS}, so its loss is unknown.")
            return float(working[row]), float(failed[row])
        if not self.events:
            raise undefined(self.design, (), "has no events. List them under resilience.events.")
        if measure == "degraded_availability":
            event = max(self.events, key=lambda each: each.degraded_unavailability)
            return event.degraded_availability, event.degraded_unavailability
        if measure == "reserve_margin":
            if not self.keys.reserves:
                raise undefined(self.design, ("resilience",), "has no reserves. Add them.")
            return min(each.reserve_margin or 0.0 for each in self.events), None
        return max(getattr(each, measure) for each in self.events), None


@dataclass(frozen=True, repr=False)
class Recovery:
    """One event. Times are in hours from the event."""

    name: str
    _facility: Facility

    def __repr__(self) -> str:
        return f"<Event {self.name!r}: degraded_availability={self.degraded_availability!r}>"

    @property
    def availability(self) -> float:
        """Before the event."""
        return float(self._intact.chances.working)

    @property
    def unavailability(self) -> float:
        return float(self._intact.chances.failed)

    @property
    def degraded_availability(self) -> float:
        """Just after the event."""
        return float(self._degraded.working[0])

    @property
    def degraded_unavailability(self) -> float:
        return float(self._degraded.failed[0])

    @property
    def downtime_per_week(self) -> float:
        """The hours of downtime to expect in a week of the degraded state."""
        return 168 * self.degraded_unavailability

    @property
    def robustness(self) -> float:
        """The drop in availability; less is better."""
        return max(self.degraded_unavailability - self.unavailability, 0.0)

    @property
    def crews(self) -> int:
        keys = self._facility.keys
        return keys.events[self.name].crews or keys.crews

    @property
    def repairs(self) -> tuple[Repair, ...]:
        """In the order in which they end."""
        return self._plan[0]

    @property
    def recovery_time(self) -> float:
        """Until the availability is back where it was."""
        before = [self.degraded_unavailability, *(each.unavailability for each in self.repairs)]
        ends = (
            r.end for r, u in zip(self.repairs, before, strict=False) if u > self.unavailability
        )
        return max(ends, default=0.0)

    @property
    def lost_availability(self) -> float:
        """The area between the usual availability and the recovery curve: the added downtime."""
        return self._plan[1]

    @property
    def status(self) -> str:
        """`optimal` if it is proved that no schedule loses less, or else `feasible`."""
        return "optimal" if self._plan[2] and not self._may_harm else "feasible"

    @property
    def reserve_margin(self) -> float | None:
        """How long the shortest reserve outlasts the recovery; negative if it runs out."""
        reserves = self._facility.keys.reserves
        return min(reserves.values()) - self.recovery_time if reserves else None

    @cached_property
    def _intact(self) -> Intact:
        facility = self._facility
        return facility.forewarned if facility.keys.events[self.name].forecast else facility.usual

    @cached_property
    def _hit(self) -> dict[str, int]:
        design, path = self._facility.design, ("resilience", "events", self.name, "damage")
        hit = {}
        for name, damage in self._facility.keys.events[self.name].damage.items():
            if self._intact.repeated[self._intact.rows[name]]:
                advice = "is in a block that has copies. Give each copy components of its own."
                raise undefined(design, (*path, name), advice)
            hit[name] = damage.quantity or design.components[name].quantity
        if sum(hit.values()) > MOST_REPAIRS:
            advice = f"needs more than {MOST_REPAIRS} repairs. State whole assemblies instead."
            raise undefined(design, path, advice)
        return hit

    @property
    def _may_harm(self) -> list[str]:
        """The proof needs every repair to help, which a fallible switch can upset."""
        doubtful = set(self._intact.system.non_monotone(long_run=True))
        return [name for name in self._hit if name in doubtful and len(self.repairs) > 1]

    @cached_property
    def _damaged(self) -> Damaged:
        damage = self._facility.keys.events[self.name].damage
        return Damaged(self._intact, {name: each.chance for name, each in damage.items()})

    @cached_property
    def _degraded(self) -> Chances:
        return self._damaged.evaluate([tuple(self._hit.values())])

    def _work(self) -> Iterator[Work]:
        design, kinds = self._facility.design, {name: at for at, name in enumerate(self._hit)}
        for name, damage in self._facility.keys.events[self.name].damage.items():
            if not (time := damage.repair_time or design.components[name].mean_repair_time):
                path = ("resilience", "events", self.name, "damage", name)
                raise undefined(design, path, "has no time to restore it. Add repair_time.")
            yield Work(self._hit[name], time, damage.delay, tuple(kinds[n] for n in damage.after))

    def _drops(self, states: Sequence[State]) -> Floats:
        return np.maximum(self._damaged.evaluate(states).failed - self.unavailability, 0.0)

    @cached_property
    def _plan(self) -> tuple[tuple[Repair, ...], float, bool]:
        work, names, equation = list(self._work()), list(self._hit), self._intact.system.equation
        size = equation.first_choice + len(equation.condition)
        best = Scheduler(work, self.crews, self._drops, size).best()
        jobs = sorted(
            (start + work[kind].time, start, kind)
            for kind, start in zip(best.order, best.starts, strict=True)
        )
        left, states = list(self._hit.values()), []
        for *_, kind in jobs:
            left[kind] -= 1
            states.append(tuple(left))
        after = zip(*(side.tolist() for side in self._damaged.evaluate(states)), strict=True)
        repairs = tuple(
            Repair(names[kind], start, end, *chances)
            for (end, start, kind), chances in zip(jobs, after, strict=True)
        )
        return repairs, best.loss, best.proved

    def _warnings(self) -> Iterator[str]:
        damage = self._facility.keys.events[self.name].damage
        if routine := [name for name, each in damage.items() if each.repair_time is None]:
            yield (
                f'After "{self.name}", the routine MTTR is taken to restore {quoted(routine)}. '
                "Damage often takes far longer: state repair_time."
            )
        if (self.reserve_margin or 0.0) < 0:
            yield (
                f'A reserve runs out before recovery from "{self.name}". The expected downtime '
                "does not count what that would stop, and may be far too low."
            )
        if self._may_harm:
            yield (
                f'The order of repairs after "{self.name}" is not proved to lose the least: in '
                f"their standby group, restoring {quoted(self._may_harm)} need not always help."
            )
        elif self.status != "optimal":
            yield (
                f'"{self.name}" has too many orders of repair to search them all. The one given '
                "can be carried out, but is not proved to lose the least."
            )
