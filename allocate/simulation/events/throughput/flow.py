"""Throughput: a continuous flow, with backlog, worked out between one event and the next."""

import math
from typing import TYPE_CHECKING

from allocate.simulation.events.throughput.feeds import feed_steps
from allocate.simulation.planning.routes import Routes

if TYPE_CHECKING:
    from allocate.simulation.events.history import History

_ROUNDING = 1e-12


class Flow:
    def __init__(self, history: "History") -> None:
        self._history, self._totals = history, history.ledger.totals
        self._backlog = [0.0] * len(history.plan.rows)

    def run_until(self, time: float) -> None:
        history, routes = self._history, self._history.phase.routes
        if routes is None:
            return
        sound, running = self._capacities(routes)
        if history.outages.is_stopped_for_work:
            running = [0.0] * len(running)
        for station, capacity in zip(routes.stations, sound, strict=True):
            self._totals["flow_capacity"][station.row] += capacity * (time - history.now)
        if routes.feed is None:
            self._run(routes, sound, running, None, time - history.now)
            return
        start, end = history.now - history.mission.started, time - history.mission.started
        intake = sum(running[entry] for entry in routes.entries)
        for hours, rate in feed_steps(routes.feed, start, end, intake):
            self._run(routes, sound, running, rate, hours)

    def close(self) -> None:
        for row, backlog in enumerate(self._backlog):
            self._totals["flow_backlog"][row] += backlog

    def _capacities(self, routes: Routes) -> tuple[list[float], list[float]]:
        """What each station could process: with its copies that are up, and those that run."""
        history = self._history
        lines, sound, running = history.plan.layout.lines, [], []
        for station in routes.stations:
            units = [
                unit
                for unit in history.units_by_row[station.row]
                if history.gates.is_up(lines.get(unit.node, unit.node))
                and unit.cause is None
                and None not in unit.loads.values()
                and unit.present
            ]
            sound.append(station.capacity * len(units))
            running.append(station.capacity * sum(unit.is_running for unit in units))
        return sound, running

    def _run(
        self,
        routes: Routes,
        sound: list[float],
        running: list[float],
        feed: float | None,
        hours: float,
    ) -> None:
        """Rates are constant until a backlog runs out, and then they are worked out again."""
        backlog = self._backlog
        while hours > 0:
            inflow, output = self._rates(routes, sound, running, feed)
            emptied = [
                backlog[station.row] / (given - taken) if given > taken else math.inf
                for station, taken, given in zip(routes.stations, inflow, output, strict=True)
            ]
            step = min(hours, *emptied)
            for station, taken, given, empty in zip(
                routes.stations, inflow, output, emptied, strict=True
            ):
                row, gain = station.row, (taken - given) * step
                level = 0.0 if empty <= step * (1 + _ROUNDING) else backlog[row] + gain
                backlog[row] = min(level, station.backlog_limit)
                self._totals["flow_throughput"][row] += given * step
                self._totals["flow_backlog_processed"][row] += max(-gain, 0.0)
                self._totals["flow_backlog_lost"][row] += level - backlog[row]
                if not station.successors:
                    self._totals["throughput"][0] += given * step
            hours -= step

    def _rates(
        self, routes: Routes, sound: list[float], running: list[float], feed: float | None
    ) -> tuple[list[float], list[float]]:
        inflow, output = [0.0] * len(sound), [0.0] * len(sound)
        if feed is not None:
            # What is offered cannot be held back: with every entry down, it piles up there.
            shares = _shares(routes, routes.entries, sound, to_failed=False)
            for entry, share in shares or _shares(routes, routes.entries, sound, to_failed=True):
                inflow[entry] = feed * share
        for at, station in enumerate(routes.stations):
            shares = _shares(routes, station.successors, sound, to_failed=False)
            capacity = running[at] if shares or not station.successors else 0.0
            if feed is None and at in routes.entries:
                inflow[at] = max(inflow[at], capacity)
            has_backlog = station.works_off_backlog and self._backlog[station.row] > 0
            output[at] = capacity if has_backlog else min(capacity, inflow[at])
            for successor, share in shares:
                inflow[successor] += output[at] * share
        return inflow, output


def _shares(
    routes: Routes, receivers: tuple[int, ...], sound: list[float], *, to_failed: bool
) -> list[tuple[int, float]]:
    """Each receiver's share of an output; empty if there is nowhere to send it."""
    if to_failed or routes.rules.send_to_failed:
        weights = {
            at: routes.stations[at].capacity * routes.stations[at].copies for at in receivers
        }
    else:
        weights = {at: sound[at] for at in receivers if sound[at] > 0}
    if routes.rules.split == "equal" or not any(weights.values()):
        weights = dict.fromkeys(weights, 1.0)
    total = sum(weights.values())
    return [(at, weight / total) for at, weight in weights.items()]
