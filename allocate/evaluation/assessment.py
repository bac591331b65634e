"""Everything that a design allows to be worked out, each part when it is first asked for."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from allocate.arrays import Chances, Floats
from allocate.errors import StudyError, did_you_mean, quoted
from allocate.evaluation.importance import Importance
from allocate.model.checking.references import names_by_block, reachable
from allocate.model.design import Design
from allocate.system.availability import (
    SteadyState,
    require_availability,
    steady_state,
    with_repairs,
)
from allocate.system.mission import mission_system, part_of
from allocate.system.mtbf import system_mtbf
from allocate.system.over_time import LifeSystem, life_system
from allocate.system.point_availability import point_availability
from allocate.system.undefined import UndefinedError, missing_mission

if TYPE_CHECKING:
    from allocate.measures.dependability import Dependability
    from allocate.measures.measures import Measures

Value = TypeVar("Value")


class Assessment:
    """A part is None where the study lacks something for it; `lacks` then says what."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.system = mission_system(design)
        self.lacks: dict[str, UndefinedError] = {}

    def attempt(self, name: str, compute: Callable[[], Value]) -> Value | None:
        try:
            return compute()
        except UndefinedError as error:
            self.lacks[name] = error
            return None

    def reason(self, name: str) -> str:
        """Why a part is missing, as a sentence."""
        message = self.lacks[name].problems[0].message
        return message[0].upper() + message[1:]

    @cached_property
    def life(self) -> LifeSystem | None:
        return self.attempt("life", lambda: life_system(self.design, self.system))

    def needed_life(self) -> LifeSystem:
        if self.life is None:
            raise self.lacks["life"]
        return self.life

    @cached_property
    def of_mission(self) -> Importance | None:
        return self.attempt("reliability", self._of_mission)

    def _of_mission(self) -> Importance:
        life, mission = self.needed_life(), self.design.mission
        if mission is None and life.depends_on_time:
            timed = np.flatnonzero(life.lives.timed)[:1]
            raise missing_mission(self.design, *(self.system.names[row] for row in timed))
        time = np.array([np.nan if mission is None else mission])
        components, items = (
            Chances(working[:, 0], failed[:, 0])
            for working, failed in (life.lives.chances(time), life.items(time))
        )
        return Importance(self.system, components, items)

    @cached_property
    def reliability(self) -> Chances | None:
        return self.system.equation.evaluate(self.of_mission.items) if self.of_mission else None

    @cached_property
    def steady(self) -> SteadyState | None:
        return self.attempt("availability", self._steady)

    def _steady(self) -> SteadyState:
        # One component usually shows that a study has no repair data, without a look at the rest.
        for row in np.flatnonzero(self.system.direct)[:1]:
            require_availability(self.design, self.system.names[row])
        return steady_state(self.design, self.system)

    @cached_property
    def of_downtime(self) -> Importance | None:
        if self.steady is None:
            return None
        system, components = (
            with_repairs(self.system, self.steady.repairs),
            self.steady.repairs.chances,
        )
        return Importance(system, components, system.lines(components))

    @property
    def goal_measure(self) -> str | None:
        if (goal := self.design.goal) is None or goal.budget is not None:
            return None
        return "mttf" if goal.mtbf else "reliability" if goal.mission_chances else "availability"

    @property
    def ranking(self) -> Importance | None:
        """For reliability, or for availability where there is no reliability."""
        return self.of_mission or self.of_downtime

    @cached_property
    def mttf(self) -> float | None:
        return self.attempt("mttf", lambda: self.needed_life().mean_life())

    @cached_property
    def mtbf(self) -> float | None:
        if self.steady and self.steady.mtbf is not None:
            return self.steady.mtbf
        return system_mtbf(self.design, self.system, self.life)

    @cached_property
    def mttf_sensitivity(self) -> Floats:
        """The percentage by which the MTTF rises for one percent on each life."""
        mttf, gradient = self.needed_life().mean_life_gradient()
        return gradient / mttf if 0 < mttf < np.inf else np.full_like(gradient, np.nan)

    @cached_property
    def measures(self) -> "Measures":
        from allocate.measures.measures import Measures

        return Measures(self.design, self.system)

    @property
    def with_allowance(self) -> "Dependability | None":
        """None without a repair allowance, where dependability is just reliability."""
        return self.measures.dependability if self.design.repair_allowance else None

    @cached_property
    def outputs(self) -> dict[str, "Assessment"]:
        return {name: Assessment(block_design(self.design, name)) for name in self.design.outputs}

    def point_availability(self, times: Floats) -> Chances | None:
        if (steady := self.steady) is None:
            return None
        return self.attempt(
            "point_availability", lambda: point_availability(self.system, steady.repairs, times)
        )

    def life_over_time(self, times: Floats) -> dict[str, Floats]:
        life = self.needed_life()
        working, failed = life.chances(times)
        # A system that can come back to work has no time of failure, and so no density of it.
        density = life.densities(times) if life.is_coherent else np.full_like(times, np.nan)
        with np.errstate(all="ignore"):
            hazard = np.where(working > 1e-290, density / working, np.nan)
        return {
            "reliability": working,
            "unreliability": failed,
            "density": density,
            "hazard": hazard,
        }

    def importance_over_time(self, times: Floats) -> tuple[list[str], Floats, Floats]:
        """The items of the equation, with their Birnbaum importance and criticality by time."""
        life, used = self.needed_life(), np.flatnonzero(self.system.variables)
        components, items = life.lives.chances(times), life.items(times)
        # Without links, each container stands for itself and its members are left out.
        system = self.system.without_members()
        columns = [
            Importance(system, *(Chances(r[:, at], q[:, at]) for r, q in (components, items)))
            for at in range(len(times))
        ]
        birnbaum = np.reshape([each.birnbaum[used] for each in columns], (len(times), len(used)))
        criticality = np.reshape([each.criticality[used] for each in columns], birnbaum.shape)
        names = self.system.item_names
        return [names[item] for item in used], birnbaum.T, criticality.T


def block_design(design: Design, name: str) -> Design:
    """The design with one block or component as its whole system."""
    if name not in design.blocks and name not in design.components:
        listing = f" The blocks are {quoted(design.blocks)}." if design.blocks else ""
        hint = did_you_mean(name, design.blocks) or listing or " The study has none."
        raise StudyError(f'There is no block "{name}".{hint}')
    inside = reachable([name], names_by_block(design))
    components, blocks = (
        filter(inside.__contains__, each) for each in (design.components, design.blocks)
    )
    return part_of(design, name, components, blocks)
