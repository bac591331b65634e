"""The chosen design, written into its study."""

from collections.abc import Container, Mapping, Sequence
from typing import Any

from allocate.allocation.saved_design import asked_for, own_overrides
from allocate.model.design import Design
from allocate.model.keys.failure import FAILURE_KEYS, REPAIR_KEYS
from allocate.model.keys.redundancy import Option
from allocate.model.raw.merging import merged, shared_data
from allocate.study import Study

_SPENT_KEYS = ("options", "mixing")


def chosen_study(study: Study, design: Design, components: Sequence[Mapping[str, Any]]) -> Study:
    """`components` are the result's rows. A mix of options becomes a block of the same name."""
    data = study.to_dict()
    data = merged(merged(shared_data(data), own_overrides(data, design)), asked_for(study, design))
    taken = {*design.components, *design.blocks}
    lines: dict[str, Any] = {}
    split: dict[str, list[str]] = {}
    for row in components:
        name, stated = row["name"], data["components"][row["name"]]
        if len(row["options"]) <= 1:
            lines[name] = _line(stated, next(iter(row["options"]), None), row)
            continue
        parts = _parts(stated, row, taken)
        taken.update(parts)
        lines |= parts
        split[name] = list(parts)
        vote = {"k_of_n": {"k": row["required"], "of": list(parts)}}
        block = {"parallel": list(parts)} if row["required"] == 1 else vote
        data["blocks"] = {**(data.get("blocks") or {}), name: block}
    if split and design.system is None:
        data["system"] = {"series": list(design.components)}
    data["components"] = lines
    for line in (data.get("costs") or {}).values():
        if isinstance(line, dict) and isinstance(names := line.get("components"), list):
            line["components"] = [part for name in names for part in split.get(name, [name])]
    return Study(**data)


def _line(stated: Mapping[str, Any], option: str | None, row: Mapping[str, Any]) -> dict[str, Any]:
    line = {key: value for key, value in stated.items() if key not in _SPENT_KEYS}
    if option is not None:
        options = {str(name): keys for name, keys in stated["options"].items()}
        own = {key: value for key, value in options[option].items() if value is not None}
        if Option.model_validate(own).given(*REPAIR_KEYS):
            line = {key: value for key, value in line.items() if key not in REPAIR_KEYS}
        line = merged(line, own)
    if row.get("target_unreliability") is not None:
        line = {key: value for key, value in line.items() if key not in FAILURE_KEYS}
        line = {"unreliability": row["target_unreliability"], **line}
    line = {key: value for key, value in line.items() if key not in ("quantity", "required")}
    if row["quantity"] > 1:
        line["quantity"] = row["quantity"]
    if 0 < row["required"] < row["quantity"]:
        line["required"] = row["required"]
    return line


def _parts(
    stated: Mapping[str, Any], row: Mapping[str, Any], taken: Container[str]
) -> dict[str, Any]:
    """A line for each option; or for each copy, where the copies must be counted in a vote."""
    parts: dict[str, Any] = {}
    for option, count in row["options"].items():
        lines, quantity = (1, count) if row["required"] == 1 else (count, 1)
        for copy in range(1, lines + 1):
            name = f"{row['name']} ({option})" + (f" {copy}" if lines > 1 else "")
            while name in taken or name in parts:
                name += "'"
            parts[name] = _line(stated, option, {"quantity": quantity, "required": 1})
            parts[name].pop("max_quantity", None)
    return parts
