"""The answer of a simulation."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

from allocate.result import Result
from allocate.simulation import options
from allocate.simulation.planning.plan import Plan
from allocate.simulation.statistics.figures import Sheet
from allocate.simulation.statistics.intervals import Estimate
from allocate.simulation.timeline import Timeline, timeline_of

if TYPE_CHECKING:
    import pandas as pd

    from allocate.model.design import Design


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation(Result):
    """Means over the histories. In a table, each figure x has the columns x, x_low and x_high."""

    _view = "simulation"

    duration: float
    histories: int
    seed: int
    confidence: float
    availability: Estimate
    """Uptime over the duration, with every cause of downtime counted: operational availability."""
    unavailability: Estimate
    availability_standard_deviation: float
    """From one history to another."""
    availability_without_planned_work: Estimate
    """Counts only what failures cause: repairs, undetected time, the inspection that finds one."""
    corrective_availability: Estimate
    """Counts only repairs and their waits. With no waits, it is inherent availability."""
    reliability: Estimate
    """The chance of no system failure in the whole duration."""
    dependability: Estimate | None
    """For a study with a mission and a repair allowance."""
    failures: Estimate
    outages: Estimate
    downtime: Estimate
    mtbf: Estimate
    """Uptime per system failure."""
    calendar_mtbf: Estimate
    """Duration per system failure."""
    mean_time_to_first_failure: Estimate
    mean_time_between_outages: Estimate
    mean_outage: Estimate
    cost: Estimate | None
    """Of crews, parts, stock and tasks, undiscounted."""
    throughput: Estimate | None
    revenue: Estimate | None
    _sheets: Mapping[str, Sheet]
    _plan: Plan
    _design: "Design"

    @property
    def meets_goal(self) -> bool | None:
        """For an availability goal; None without one, or if it lies inside the interval."""
        goal = self._goal
        if goal is None or self.availability.low < goal <= self.availability.high:
            return None
        return self.availability.low >= goal

    @property
    def causes(self) -> "pd.DataFrame":
        """The system's downtime and outages, by cause."""
        return self._frame("causes")

    @property
    def over_time(self) -> "pd.DataFrame":
        """Point availability and reliability."""
        return self._frame("over_time")

    @property
    def crews(self) -> "pd.DataFrame":
        return self._frame("crews")

    @property
    def pools(self) -> "pd.DataFrame":
        return self._frame("pools")

    @property
    def costs(self) -> "pd.DataFrame":
        """By category, over the whole duration."""
        return self._frame("costs")

    @property
    def costs_by_year(self) -> "pd.DataFrame":
        return self._frame("costs_by_year")

    @property
    def flow(self) -> "pd.DataFrame":
        """The throughput and backlog of each component."""
        return self._frame("flow")

    def history(self, number: int = 1) -> Timeline:
        """One history, counted from 1, run again with every event kept."""
        number = options.whole_number("history", number, 1, options.MOST_HISTORIES)
        return timeline_of(self._plan, self.seed, number, self.title, self.warnings)

    @property
    def _goal(self) -> float | None:
        return self._design.goal.availability if self._design.goal else None

    def _frame(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._sheets[name].flat())

    def _columns(self) -> Mapping[str, Any]:
        return self._sheets["components"].flat()

    def _facts(self) -> dict[str, Any]:
        facts = {}
        for field in fields(self):
            if not field.name.startswith("_") and field.name not in ("title", "warnings"):
                value = getattr(self, field.name)
                facts[field.name] = asdict(value) if isinstance(value, Estimate) else value
        facts["goal"] = None if self._goal is None else {"availability": self._goal}
        facts["meets_goal"] = self.meets_goal
        return facts | {name: sheet.records() for name, sheet in self._sheets.items()}
