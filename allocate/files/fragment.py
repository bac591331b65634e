"""What a reader makes of a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from allocate.diagnostics import Diagnostic
from allocate.errors import KeyPath, Problem


@dataclass(frozen=True)
class Fragment:
    """Part or all of a study, in the study file's own keys."""

    data: dict[str, Any]
    places: Mapping[KeyPath, str] = field(default_factory=dict)
    """Where each key path of `data` was written, such as `tree.xml:12` or `parts.csv:C7`."""
    notices: tuple[str, ...] = ()
    """How the file was read."""
    diagnostics: tuple[Diagnostic, ...] = ()
    """What is allowed but probably not meant; every result repeats these."""
    problems: tuple[Problem, ...] = ()
    """Faults that did not stop the reading. They are raised with those of the whole study."""
    fixed_mission: float | None = None
    """The mission time in hours, if the figures in `data` hold for no other."""
