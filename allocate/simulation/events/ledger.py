"""The accounts of one history."""

from bisect import bisect_left
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from allocate.simulation.planning.causes import CORRECTIVE, FINDING, INSPECTION, OFF, Cause
from allocate.simulation.planning.markov import MeanWork
from allocate.simulation.statistics.accounts import COST_CATEGORIES, Totals

if TYPE_CHECKING:
    from allocate.simulation.events.history import History
    from allocate.simulation.events.maintenance.crews import CrewState
    from allocate.simulation.events.maintenance.jobs import Job
    from allocate.simulation.events.outages import Actor

_CATEGORY_ROWS = {name: row for row, name in enumerate(COST_CATEGORIES)}


class Entry(NamedTuple):
    time: float
    name: str
    event: str
    detail: str


class Spell(NamedTuple):
    """A time for which something was down. `name` is None for the system."""

    name: str | None
    cause: Cause
    start: float
    end: float
    blamed: str | None = None


class Ledger:
    """Totals by account and by position within it; `accounts.py` says what the positions are."""

    def __init__(self, history: "History", totals: Totals, *, keeps_diary: bool) -> None:
        self._history, self._plan = history, history.plan
        self._years, self._with_drivers = history.plan.years, history.plan.with_drivers
        self._period = history.plan.period
        self.totals = totals
        totals["first_failure"][0] = history.plan.duration
        self.keeps_diary = keeps_diary
        self.entries: list[Entry] = []
        self.spells: list[Spell] = []
        self.phases: list[tuple[float, str]] = []
        self._row_downtime = totals["row_downtime"]
        self._row_failure_downtime = totals["row_failure_downtime"]
        self._row_outages = totals["row_outages"]
        self._down_until: dict[int, float] = {}
        self._last_spell = CORRECTIVE, -1.0

    def note(self, name: str, event: str, detail: str = "") -> None:
        if self.keeps_diary:
            self.entries.append(Entry(self._history.now, name, event, detail))

    def note_phase(self, name: str) -> None:
        if self.keeps_diary:
            self.phases.append((self._history.now, name))
            self.note("Mission", "enters phase", name)

    def charge(
        self, category: str, amount: float, row: int | None, start: float, end: float | None = None
    ) -> None:
        if not amount:
            return
        self._by_year("yearly_costs", _CATEGORY_ROWS[category], amount, start, end)
        if row is not None:
            self.totals["row_cost"][row] += amount

    def count_failure(self, actor: "Actor") -> None:
        self.totals["row_failures"][actor.row] += 1.0
        if self._with_drivers:
            self._by_year("driver_failure", actor.row, 1.0, self._history.now)
        if self.keeps_diary:
            self.note(actor.name, "fails")

    def count_downtime(self, actor: "Actor", cause: Cause, end: float) -> None:
        """As the actor stops being down for this cause."""
        hours = end - actor.down_since
        if hours and cause is not OFF:
            self._row_downtime[actor.row] += hours
            if self._down_until.get(actor.node) != actor.down_since:
                self._row_outages[actor.row] += 1.0
            self._down_until[actor.node] = end
        if cause <= FINDING:
            self._row_failure_downtime[actor.row] += hours
        if self.keeps_diary:
            self.spells.append(Spell(actor.name, cause, actor.down_since, end))

    def count_end(self, down: Iterable["Actor"], is_up: bool) -> None:
        """After a stop every state holds until the end, but nothing can fail in that time."""
        end, totals = self._plan.duration, self.totals
        rest = end - self._history.now
        totals["after_stop"][0], totals["up_after_stop"][0] = rest, rest * is_up
        for actor in down:
            assert actor.cause is not None
            self.count_downtime(actor, actor.cause, end)
            self._row_failure_downtime[actor.row] -= rest * actor.cause.is_failure

    def count_task(self, job: "Job") -> None:
        """As planned work is called for."""
        row = job.unit.row
        if job.work.cause is INSPECTION:
            self.totals["row_inspections"][row] += 1.0
            return
        self.totals["row_preventive_actions"][row] += 1.0
        if self._with_drivers:
            self._by_year("driver_preventive_action", row, 1.0, job.called)

    def count_acceptance(self, job: "Job", crew: "CrewState") -> None:
        self.totals["crew_calls"][crew.row] += 1.0
        if cost := crew.cost_per_call:
            self.totals["crew_cost"][crew.row] += cost
            self.charge("crews", cost, job.unit.row, job.accepted)
        if self.keeps_diary:
            self.note(job.unit.name, "crew accepts", crew.name)

    def count_start(self, job: "Job") -> None:
        if job.work.cost:
            self.charge("tasks", job.work.cost, job.unit.row, job.starts)
        if self.keeps_diary:
            self.note(job.unit.name, f"{job.work.name} starts")

    def close_job(self, job: "Job") -> None:
        """The job may be unfinished, or not even begun."""
        now, row, totals = self._history.now, job.unit.row, self.totals
        if job.has_started:
            accepted, arrived, supplied = job.accepted, job.crew_arrives, job.part_arrives
            started = job.starts
        else:
            accepted, arrived = min(job.accepted, now), min(job.crew_arrives, now)
            supplied, started = min(job.part_arrives, now), now
        if job.crew is not None:
            crew, cost = job.crew.row, job.crew.cost_per_hour * (now - accepted)
            totals["crew_hours"][crew] += now - accepted
            totals["crew_wait"][crew] += accepted - job.called
            totals["crew_cost"][crew] += cost
            self.charge("crews", cost, row, accepted, now)
            totals["row_crew_wait"][row] += accepted - job.called
            totals["row_crew_travel"][row] += arrived - accepted
        if job.pool is not None:
            totals["pool_wait"][job.pool.row] += supplied - job.called
            totals["row_part_wait"][row] += started - arrived
        if self._with_drivers and job.work.cause is not INSPECTION:
            kind = "repair" if job.work.cause is CORRECTIVE else "preventive"
            self._by_year(f"driver_{kind}_hour", row, now - started, started, now)

    def count_mean_work(self, row: int, mean: MeanWork, times: float, start: float) -> None:
        """Work that is not followed event by event: done so many `times`, from `start` to now."""
        (work, terms), now, totals = mean, self._history.now, self.totals
        hours, is_repair = times * work.duration.mean_time, work.cause is CORRECTIVE
        costs = {category: times * cost for category, cost in terms.per_action.items()}
        costs["crews"] = costs.get("crews", 0.0) + terms.per_hour * hours
        for category, cost in costs.items():
            self.charge(category, cost, row, start, now)
        if work.crews:
            crew = list(self._plan.crews).index(work.crews[0])
            totals["crew_calls"][crew] += times
            totals["crew_hours"][crew] += hours + times * terms.delay
            totals["crew_cost"][crew] += costs["crews"]
        if work.pool:
            pool = list(self._plan.pools).index(work.pool)
            totals["pool_parts_issued"][pool] += times
            totals["pool_parts_cost"][pool] += costs.get("parts", 0.0)
        if hours and work.stops != "nothing":
            down = min(hours, self._plan.duration - start)
            self._row_outages[row] += times
            self._row_downtime[row] += down
            self._row_failure_downtime[row] += down * is_repair
        if work.cause is INSPECTION:
            totals["row_inspections"][row] += times
            return
        if not is_repair:
            totals["row_preventive_actions"][row] += times
        if self._with_drivers and is_repair:
            self._by_year("driver_repair_hour", row, hours, now)
        elif self._with_drivers:
            self._by_year("driver_preventive_action", row, times, start, now)
            self._by_year("driver_preventive_hour", row, hours, start, now)

    def count_system_failure(self, blamed: "Actor | None") -> None:
        self.totals["failures"][0] += 1.0
        if blamed is not None:
            self.totals["row_system_failures"][blamed.row] += 1.0
        if self.totals["failures"][0] == 1:
            self.totals["first_failure"][0] = self._history.now
        if self._with_drivers:
            self._by_year("driver_system_failure", 0, 1.0, self._history.now)
        self.note("System", "fails", blamed.name if blamed else "")

    def count_unplanned(self, start: float, end: float) -> None:
        self._by_year("driver_unplanned_downtime_hour", 0, end - start, start, end)

    def count_spell(self, blamed: "Actor | None", cause: Cause, start: float, end: float) -> None:
        """One that follows the last without a break is part of the same outage."""
        totals, (last_cause, last_end) = self.totals, self._last_spell
        is_new, self._last_spell = start > last_end, (cause, end)
        totals["outages"][0] += is_new
        totals["cause_outages"][cause] += is_new or cause is not last_cause
        totals["cause_downtime"][cause] += end - start
        if end > (half := self._plan.duration / 2):
            totals["late_downtime"][0] += end - max(start, half)
        if blamed is not None:
            totals["row_system_downtime"][blamed.row] += end - start
            totals["row_system_outages"][blamed.row] += is_new
        times = self._plan.times
        self.totals["down_steps"][bisect_left(times, start)] += 1.0
        if end < self._plan.duration:
            self.totals["down_steps"][bisect_left(times, end)] -= 1.0
        if self._with_drivers:
            self._by_year("driver_downtime_hour", 0, end - start, start, end)
        if self.keeps_diary:
            self.spells.append(Spell(None, cause, start, end, blamed.name if blamed else None))

    def _by_year(
        self, account: str, row: int, amount: float, start: float, end: float | None = None
    ) -> None:
        """Spread an amount evenly from start to end."""
        amounts, first, last = self.totals[account], row * self._years, self._years - 1
        year = int(start / self._period)
        if year > last:
            year = last
        while end is not None and year < last and (turn := (year + 1) * self._period) < end:
            share = amount * (turn - start) / (end - start)
            amounts[first + year] += share
            amount, start, year = amount - share, turn, year + 1
        amounts[first + year] += amount
