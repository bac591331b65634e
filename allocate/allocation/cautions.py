"""What a study says that neither targets nor redundancy take account of."""

from collections.abc import Callable, Iterator

from allocate import numerals
from allocate.diagnostics import Diagnostic
from allocate.errors import StudyError, quoted
from allocate.measures.assessment import Assessment
from allocate.measures.values import Check
from allocate.model.design import Design
from allocate.study import Study, design_of
from allocate.system.mission import MissionSystem

# A search lands on its goal to about 1e-12, and saving the design rounds again.
_ROUNDING = 1e-9


def unheeded(design: Design, system: MissionSystem, measure: str | None) -> Iterator[Diagnostic]:
    yield from design.diagnostics
    if measure == "availability":
        yield from system.availability_warnings()
        if serviced := tuple(name for name, each in design.components.items() if each.preventive):
            message = f"Availability leaves out the preventive maintenance of {quoted(serviced)}."
            yield Diagnostic("goal-is-inherent", message, components=serviced)
    elif measure is not None:
        yield from system.reliability_warnings()


def missed_requirements(design: Design, saved: Callable[[], Study]) -> tuple[Diagnostic, ...]:
    """Requirements are no constraints of a search, so they are checked on the design it chose."""
    if not design.requirements:
        return ()
    try:
        assessment = Assessment(design_of(saved()))
    except StudyError:
        return (_unchecked(list(design.requirements)),)
    checks: list[Check] = []
    unchecked: list[str] = []
    for name, requirement in design.requirements.items():
        try:
            limits = requirement.limits.items()
            own = [assessment.check(name, side, limit.value, _ROUNDING) for side, limit in limits]
        except StudyError:
            own = []
        checks += [check for check in own if check.met is False]
        unchecked += [name] * (not own or any(check.met is None for check in own))
    missed = Diagnostic(
        "requirements-missed",
        "Requirements do not bind the search, and the chosen design falls outside them: "
        f"{'; '.join(_miss(design, check) for check in checks)}.",
        audience="signer",
        measures=tuple(check.measure for check in checks),
    )
    return (missed,) * bool(checks) + (_unchecked(unchecked),) * bool(unchecked)


def _unchecked(names: list[str]) -> Diagnostic:
    return Diagnostic(
        "requirements-unchecked",
        f"Requirements do not bind the search, and those on {quoted(names)} were not checked. "
        "Save the design, and check it with compare.",
        audience="signer",
        measures=tuple(names),
    )


def _miss(design: Design, check: Check) -> str:
    assert check.reading is not None
    wordings: dict[str, Callable[[float], str]] = {"time": numerals.hours, "money": numerals.money}
    worded = wordings.get(design.kind_of(check.measure), numerals.number)
    value, rest = check.reading.value, check.reading.complement
    shown = worded(value), worded(check.limit)
    if rest is not None and check.limit > 0.5:
        shown = numerals.probability(value, rest), numerals.plain(check.limit)
    return f"{check.measure} is {shown[0]}, against a {check.side}imum of {shown[1]}"
