"""From a study's raw data to a design, or to every problem with it."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from allocate.errors import KeyPath, StudyError, did_you_mean
from allocate.model.base import Fault
from allocate.model.checking.fault_wording import explained
from allocate.model.checking.inclusions import inclusion_faults, inclusion_warnings
from allocate.model.checking.maintenance_references import maintenance_faults
from allocate.model.checking.pieces import pieces_of
from allocate.model.checking.references import structure_faults, structure_warnings
from allocate.model.checking.size_limits import MOST_COMPONENTS, MOST_PROBLEMS, too_many
from allocate.model.component import Component
from allocate.model.design import FORMAT, Design
from allocate.model.keys.costs import cost_faults
from allocate.model.keys.decision import decision_faults, unknown_measures
from allocate.model.raw.overrides import value_at, with_value
from allocate.model.raw.source import Source
from allocate.model.values.units import parse_number

# Takes the place of a component that cannot be read, so that names can still be checked.
STAND_IN = {"mtbf": "1 h"}

# Keys that define no name, so that setting them aside makes no other key look wrong.
_SELF_CONTAINED = {"title", "mission", "goal", "system", "costs", "requirements", "memo"}
_MOST_MENDED_MEMBERS = 20
_MOST_NAMES_SEARCHED = 200_000

Part = TypeVar("Part", bound=BaseModel)


def validate(data: Mapping[str, Any], source: Source) -> Design:
    if _is_newer(stated := data.get("format")):
        advice = f"is {stated}, but this version reads up to format {FORMAT}. Upgrade allocate."
        raise _error([(("format",), advice)], source)
    components = data.get("components")
    if isinstance(components, dict) and len(components) > MOST_COMPONENTS:
        advice = f"number more than the limit of {MOST_COMPONENTS:,}. Use quantity for like parts."
        raise _error([(("components",), advice)], source)
    design, faults = _attempt_in_pieces(data, source)
    if design is None:
        raise _error([*faults, *islice(_faults_in_the_rest(data, faults), MOST_PROBLEMS)], source)
    return _cross_checked(design, source)


def _is_newer(stated_format: object) -> bool:
    try:
        return parse_number(stated_format) > FORMAT
    except ValueError:
        return False


def _attempt_in_pieces(
    data: Mapping[str, Any], source: Source
) -> tuple[Design | None, list[Fault]]:
    """Pydantic gathers every error, at kilobytes each, so a large study is tried bit by bit."""
    faults: list[Fault] = []
    components: dict[str, Component] = {}
    for piece in pieces_of(data):
        design, found = _attempt(piece.data)
        faults += piece.own(found)
        if len(faults) > MOST_PROBLEMS:
            raise _error(faults, source)
        if design is not None and piece.path == ("components",):
            components |= design.components
    if not components or len(components) < len(data["components"]):
        return _attempt(data)
    design, faults = _attempt({**data, "components": {}})
    return design and design.model_copy(update={"components": components}), faults


def revised(design: Design, changes: Mapping[str, Any], source: Source) -> Design:
    """The design with some top-level keys replaced, without reading its components again."""
    checked, faults = _attempt(changes)
    if checked is None:
        raise _error(faults, source)
    changed = design.model_copy(update={key: getattr(checked, key) for key in changes})
    return _cross_checked(changed, source)


def validate_part(model: type[Part], data: Any, source: Source, path: KeyPath = ()) -> Part:
    """Keys that are not part of a design, checked and worded in the same way."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = explained(error, model)
        raise _error([((*path, *at), predicate) for at, predicate in faults], source) from None


def _attempt(data: Mapping[str, Any]) -> tuple[Design | None, list[Fault]]:
    try:
        return Design.model_validate(data), []
    except ValidationError as error:
        return None, list(explained(error, Design))


def _cross_checked(design: Design, source: Source) -> Design:
    design._source = source
    faults = [*islice(_name_faults(design), MOST_PROBLEMS + 1), *inclusion_faults(design)]
    # With stand-ins for unread cells, the figures are not the user's.
    if not faults and not source.problems:
        faults = list(_few(_from_mixins("design_faults", design), design))
    if faults or source.problems:
        raise _error(faults, source)
    design._diagnostics = (
        *inclusion_warnings(design),
        *structure_warnings(design),
        *_from_mixins("design_warnings", design),
    )
    return design


def _name_faults(design: Design) -> Iterator[Fault]:
    yield from structure_faults(design)
    yield from _few(cost_faults(design, design.components), design)
    yield from decision_faults(design)
    yield from unknown_measures(design)
    yield from maintenance_faults(design)


def _few(faults: Iterable[Fault], design: Design) -> Iterator[Fault]:
    """Each of these may search all the names for a suggestion, so a large study gets fewer."""
    most = min(max(10, _MOST_NAMES_SEARCHED // (len(design.components) + 1)), MOST_PROBLEMS)
    for count, fault in enumerate(faults):
        if count == most:
            yield (), "has more such problems. Mend these to see the others."
            return
        yield fault


def _from_mixins(method: str, design: Design) -> Iterator[Any]:
    for mixin in dict.fromkeys([*Design.__mro__, *Component.__mro__]):
        if method in vars(mixin):
            yield from getattr(mixin, method)(design)


def _error(faults: list[Fault], source: Source) -> StudyError:
    problems = (source.problem(path, predicate) for path, predicate in faults)
    if len(faults) > MOST_PROBLEMS:
        return too_many(chain(source.problems, problems))
    return StudyError(*source.problems, *problems)


def _faults_in_the_rest(data: Mapping[str, Any], faults: list[Fault]) -> Iterator[Fault]:
    """Wrong names in what remains once everything at fault has been set aside."""
    paths = [path for path, _ in faults]
    names = data.get("components")
    if not names or not isinstance(names, dict) or () in paths:
        return
    name = next(iter(names))
    mended = _with_members_replaced(data, paths, name)
    design, left = _attempt(_set_aside(mended, [p for p in paths if not _member_at(p)], name))
    if design is None:
        design, _ = _attempt(_set_aside(mended, [*paths, *(path for path, _ in left)], name))
    lost = {path[0] for path in paths if path[0] not in ("components", "blocks")}
    # Blocks that are lost, or are under a misspelled key, would make good names look wrong.
    if design is None or any(did_you_mean(str(p[0]), ["blocks"]) for p in paths if len(p) == 1):
        return
    yield from _name_faults(design) if lost <= _SELF_CONTAINED else structure_faults(design)


def _member_at(path: KeyPath) -> KeyPath:
    """The innermost member of a group on this path, or nothing."""
    for depth in range(len(path) if path[0] in ("system", "blocks") else 0, 1, -1):
        if isinstance(path[depth - 1], int) and path[depth - 2] in ("series", "parallel", "of"):
            return path[:depth]
    return ()


def _with_members_replaced(data: Mapping[str, Any], paths: list[KeyPath], name: str) -> Any:
    members = sorted(filter(None, map(_member_at, paths)), key=len, reverse=True)
    for member in members[:_MOST_MENDED_MEMBERS]:
        if isinstance(value_at(data, member[:-1]), list):
            data = with_value(data, member, name)
    return data


def _set_aside(data: Mapping[str, Any], paths: list[KeyPath], name: str) -> dict[str, Any]:
    rest = {key: dict(each) if isinstance(each, dict) else each for key, each in data.items()}
    for path in filter(None, paths):
        if path[0] in ("components", "blocks") and len(path) > 1 and path[0] in rest:
            rest[str(path[0])][path[1]] = STAND_IN if path[0] == "components" else name
        else:
            rest.pop(str(path[0]), None)
    return rest
