"""The chosen design, written into its study."""

from collections.abc import Container, Mapping, Sequence
from typing import Any

from allocate.allocation.saved_design import design_data, replacing, saved_study
from allocate.errors import StudyError, quoted
from allocate.model.design import Design
from allocate.model.keys.failure import FAILURE_KEYS, REPAIR_KEYS
from allocate.model.keys.redundancy import Option
from allocate.model.raw.merging import merged
from allocate.study import Study


def chosen_study(study: Study, design: Design, components: Sequence[Mapping[str, Any]]) -> Study:
    """`components` are the result's rows. A mix of options becomes a block of the same name."""
    data = design_data(study, design)
    taken = {*design.components, *design.blocks}
    lines: dict[str, Any] = {}
    blocks: dict[str, Any] = {}
    split: dict[str, list[str]] = {}
    for row in components:
        name, stated = row["name"], data["components"][row["name"]]
        if len(row["options"]) <= 1:
            lines[name] = _line(stated, row)
            continue
        parts = _parts(stated, row, taken)
        taken.update(parts)
        lines |= parts
        split[name] = list(parts)
        vote = {"k_of_n": {"k": row["required"], "of": list(parts)}}
        blocks[name] = {"parallel": list(parts)} if row["required"] == 1 else vote
    changes = {"components": replacing(data["components"], lines, ("components",))}
    if not split:
        return saved_study(study, design, changes)
    try:
        return saved_study(study, design, changes | _following(design, split) | {"blocks": blocks})
    except StudyError as error:
        raise StudyError(
            f"The design cannot be saved. A mix of options turns {quoted(split)} into a block, "
            'but another key needs a component of that name. Set "mixing: false" on it.',
            *error.problems,
        ) from None


def _following(design: Design, split: Mapping[str, list[str]]) -> dict[str, Any]:
    """The keys that list components, with each mix listed by its lines."""

    def renamed(names: Sequence[str]) -> list[str]:
        return [part for name in names for part in split.get(name, [name])]

    changes = {
        "system": {"series": list(design.components)} if design.system is None else None,
        "costs": {
            name: {"components": renamed(line.components)}
            for name, line in design.costs.items()
            if line.components
        },
        "maintenance_groups": {
            name: renamed(members) for name, members in design.maintenance_groups.items()
        },
    }
    return {key: value for key, value in changes.items() if value}


def _line(stated: Mapping[str, Any], row: Mapping[str, Any]) -> dict[str, Any]:
    line = _of_option(stated, *row["options"]) if row["options"] else dict(stated)
    if row["target_unreliability"] is not None:
        line = {"unreliability": row["target_unreliability"], **_without(line, *FAILURE_KEYS)}
    if row["added_quantity"]:
        line["quantity"] = row["quantity"]
        if row["required"]:
            line["required"] = row["required"]
        else:
            line.pop("required", None)
    return line


def _of_option(stated: Mapping[str, Any], option: str) -> dict[str, Any]:
    options = {str(name): keys for name, keys in stated["options"].items()}
    own = {key: value for key, value in options[option].items() if value is not None}
    replaced = REPAIR_KEYS if Option.model_validate(own).given(*REPAIR_KEYS) else ()
    return merged(_without(stated, "options", "mixing", *replaced), own, ("components", ""))


def _parts(
    stated: Mapping[str, Any], row: Mapping[str, Any], taken: Container[str]
) -> dict[str, Any]:
    """A line for each option; or for each copy, where the copies must be counted in a vote."""
    parts: dict[str, Any] = {}
    for option, count in row["options"].items():
        line = _without(_of_option(stated, option), "quantity", "required", "max_quantity")
        if row["required"] == 1 and count > 1:
            line, count = line | {"quantity": count, "required": 1}, 1
        for copy in range(1, count + 1):
            name = f"{row['name']} ({option})" + (f" {copy}" if count > 1 else "")
            while name in taken or name in parts:
                name += "'"
            parts[name] = line
    return parts


def _without(line: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in line.items() if key not in keys}
