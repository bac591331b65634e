"""How an event on one unit calls for tasks on others, and turns them on or off."""

from functools import partial
from typing import TYPE_CHECKING

from allocate.simulation.events.agenda import Priority
from allocate.simulation.events.maintenance.schedules import task_order
from allocate.simulation.events.unit import Unit

if TYPE_CHECKING:
    from allocate.simulation.events.history import History


class Triggers:
    def __init__(self, history: "History") -> None:
        self._history = history
        self._listeners = history.plan.listeners

    def announce(self, event: str, source: Unit | None) -> None:
        """`source` is None for an event of the whole system."""
        for row, reaction in self._listeners.get((event, source.row if source else None), ()):
            for unit in self._history.units_by_row[row]:
                if isinstance(reaction, int):
                    self._call_task(unit, reaction, is_system_event=source is None)
                elif source is not None and unit is not source:
                    self._turn(unit, reaction, event, source)

    def reset(self, unit: Unit) -> None:
        if rules := unit.part.state_triggers:
            unit.on, unit.request = rules.initial == "on", None

    def choose_state(self, unit: Unit) -> None:
        """As the unit is restored. A trigger counts only if what caused it still holds."""
        rules, request, unit.request = unit.part.state_triggers, unit.request, None
        assert rules is not None
        state, _, unless = (rules.after_repair or f"{rules.initial}_unless").partition("_")
        if unless and request is not None:
            asked_for, event, source = request
            if source.is_out == (event == "down"):
                state = asked_for
        unit.on = state == "on"
        self._history.ledger.note(unit.name, f"turned {state}")

    def _call_task(self, unit: Unit, position: int, *, is_system_event: bool) -> None:
        # As an event of its own, it yields to any interval task that is due at this instant.
        history = self._history
        priority = Priority.SYSTEM_DOWN_TASK if is_system_event else Priority.TRIGGERED_TASK
        action = partial(history.tasks.call, unit, unit.part.tasks[position])
        history.agenda.calendar.at(history.now, priority, action, task_order(unit, position))

    def _turn(self, unit: Unit, state: str, event: str, source: Unit) -> None:
        if unit.is_out:
            unit.request = (state, event, source)
        elif unit.on != (state == "on"):
            unit.on = state == "on"
            self._history.ledger.note(unit.name, f"turned {state}", f"{source.name} is {event}")
            unit.update()
