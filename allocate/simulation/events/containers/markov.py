"""A model written as states and constant rates. It runs on the calendar, whatever else happens."""

from bisect import bisect_left
from itertools import accumulate
from typing import cast

from allocate.model.keys import containers as models
from allocate.simulation.events.agenda import Priority
from allocate.simulation.events.containers.base import ContainerState
from allocate.simulation.sampling.streams import STANDARD


class Markov(ContainerState):
    def start(self) -> None:
        self._model = cast(models.Markov, self.place.model)
        self._moves = self.history.plan.markov_moves[self.place.number]
        self._enter(self._model.initial)

    def _enter(self, state: str) -> None:
        history = self.history
        history.ledger.note(self.name, "enters state", state)
        self.set_up(state not in self._model.down)
        if moves := self._moves.get(state):
            bounds = list(accumulate(rate for _, rate in moves))
            stay = history.streams.time((self.name, "stay"), STANDARD) / bounds[-1]
            pick = history.streams.chance((self.name, "move")) * bounds[-1]
            following = moves[bisect_left(bounds, pick)][0]
            history.agenda.calendar.at(
                history.now + stay, Priority.FAILURE, lambda: self._enter(following), self.row
            )
