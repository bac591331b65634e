"""A slow simulator of the documented rules for fixed times, which shares nothing with the product.

It has no agenda: each step looks at every countdown and moves them all on to the nearest.
"""

from itertools import count
from math import inf
from types import SimpleNamespace

TINY = 1e-9


class ByHand:
    """`units` have the study's own keys, and `works` says from their states if the system is up."""

    def __init__(self, units, crew, pool, works):
        self.crew, self.pool, self.works = crew, pool, works
        self.units = [self.new_unit(name, keys) for name, keys in units.items()]
        self.now = self.downtime = self.cost = 0.0
        self.stock, self.orders, self.jobs = pool["stock"], [], []
        self.restocks = (number * pool["restock"]["every"] for number in count(1))
        self.next_restock = next(self.restocks)

    @staticmethod
    def new_unit(name, keys):
        unit = SimpleNamespace(name=name, keys=keys, age=keys["age"], kept=0.0, hours=0.0)
        unit.failed, unit.job, unit.failures, unit.downtime = False, None, 0, 0.0
        unit.due = {name: task["every"] for name, task in keys["tasks"].items()}
        return unit

    def run(self, end):
        while self.now < end - TINY:
            is_up = {unit.name: not (unit.failed or unit.job) for unit in self.units}
            system_up = self.works(is_up) and not any(job.stops_system for job in self.jobs)
            running = [
                unit
                for unit in self.units
                if is_up[unit.name] and (system_up or unit.keys["ages_while_system_down"])
            ]
            wait, happen = min(self.countdowns(running, end), key=lambda each: each[0])
            self.now += wait
            self.downtime += wait * (not system_up)
            self.cost += wait * self.stock * self.pool["holding_cost_per_year"] / 8760
            self.cost += wait * self.crew["cost_per_hour"] * len(self.with_crew())
            for unit in self.units:
                unit.downtime += wait * (not is_up[unit.name])
            for unit in running:
                unit.age += wait * unit.keys["duty_cycle"]
                unit.hours += wait
            happen()
            self.hand_out()
        return self

    def countdowns(self, running, end):
        yield end - self.now, lambda: None
        yield self.next_restock - self.now, self.restock
        for date in self.orders:
            yield date - self.now, lambda date=date: self.receive(date)
        for job in self.jobs:
            start = max(job.crew_at, job.part_at)
            if job.started:
                yield start + job.duration - self.now, lambda job=job: self.finish(job)
            else:
                yield start - self.now, lambda job=job: self.start(job)
        for unit in self.units:
            runs, pace = any(unit is each for each in running), unit.keys["duty_cycle"]
            if runs:
                yield (unit.keys["life"]["fixed"] - unit.age) / pace, lambda u=unit: self.fail(u)
            for name, due in unit.due.items():
                if unit.keys["tasks"][name]["clock"] == "calendar":
                    wait = due - self.now
                else:
                    wait = due - unit.hours if runs else inf
                yield wait, lambda unit=unit, name=name: self.fall_due(unit, name)

    def with_crew(self):
        return [job for job in self.jobs if job.rules.get("crews") and job.crew_at < inf]

    def hand_out(self):
        for job in self.jobs:
            if job.part_at == inf and self.stock:
                self.stock -= 1
                self.cost += self.pool["cost_per_part"]
                job.part_at = self.now + self.pool["delay"]
            if job.crew_at == inf and len(self.with_crew()) < self.crew["max_tasks"]:
                self.cost += self.crew["cost_per_call"]
                job.crew_at = self.now + self.crew["delay"]
        self.stock = min(self.stock, self.pool["capacity"])

    def restock(self):
        self.stock += self.pool["restock"]["quantity"]
        self.next_restock = next(self.restocks)

    def receive(self, date):
        self.orders.remove(date)
        self.stock += 1

    def call(self, unit, rules, duration):
        unit.job = job = SimpleNamespace(unit=unit, rules=rules, duration=duration, started=False)
        job.crew_at = inf if rules.get("crews") else self.now
        job.part_at = inf if rules.get("pool") else self.now
        job.stops_system = rules.get("stops") == "system"
        self.jobs.append(job)
        reorder, emergency = self.pool.get("reorder"), self.pool.get("emergency")
        if rules.get("pool") and reorder and max(self.stock - 1, 0) <= reorder["level"]:
            self.orders += [self.now + reorder["lead_time"]] * reorder["quantity"]
        if rules.get("pool") and emergency and not self.stock:
            self.orders.append(self.now + emergency["lead_time"])
            self.cost += emergency["cost"]

    def fail(self, unit):
        unit.failed, unit.failures = True, unit.failures + 1
        if not unit.keys["corrective"]["hidden"]:
            self.call(unit, unit.keys["corrective"], unit.keys["mttr"])

    def fall_due(self, unit, name):
        task = unit.keys["tasks"][name]
        unit.due[name] += task["every"]
        if unit.job is None:
            self.call(unit, task, task["duration"])

    def start(self, job):
        unit, follow_up = job.unit, job.rules.get("on_condition")
        job.started, left = True, unit.keys["life"]["fixed"] - unit.age
        job.has_seen = follow_up and not unit.failed and left <= follow_up["pf_interval"]
        self.cost += job.rules["cost"]

    def finish(self, job):
        unit, rules = job.unit, job.rules
        self.jobs, unit.job = [each for each in self.jobs if each is not job], None
        if rules.get("kind") != "inspection":
            kept = unit.kept if rules["kijima"] == 1 else 0.0
            unit.age = unit.kept = kept + (1 - rules["restoration_factor"]) * (unit.age - kept)
            unit.failed = False
        elif unit.failed:
            self.call(unit, unit.keys["corrective"], unit.keys["mttr"])
        elif job.has_seen:
            self.call(unit, rules["on_condition"], rules["on_condition"]["duration"])
