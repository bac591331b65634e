"""What a reader must know about an answer, as data."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from allocate.errors import quoted

Severity = Literal["info", "warning", "critical"]
Audience = Literal["analyst", "signer"]


@dataclass(frozen=True)
class Diagnostic:
    """One remark on an answer. Programs match its `code`, since the `message` may be reworded."""

    code: str
    message: str
    severity: Severity = "warning"
    """`info` says how a figure was got, `warning` that something may not be what was meant, and
    `critical` that a figure or a verdict is withheld."""
    audience: Audience = "analyst"
    """`signer` if it bears on the decision, and so belongs on the memo's first page."""
    measures: tuple[str, ...] = ()
    """Those that it bears on; empty if that is all or none in particular."""
    components: tuple[str, ...] = ()
    alternatives: tuple[str, ...] = ()
    """Empty if it holds for all of them."""

    def __str__(self) -> str:
        return self.message

    def of_alternatives(self, *names: str) -> "Diagnostic":
        """As it reads where it holds for only some alternatives."""
        return replace(self, message=f"{quoted(names)}: {self.message}", alternatives=names)


def across_alternatives(by_name: Mapping[str, Iterable[Diagnostic]]) -> list[Diagnostic]:
    """Each diagnostic once, naming its alternatives unless it holds for all."""
    holders: dict[Diagnostic, dict[str, None]] = defaultdict(dict)
    for name, diagnostics in by_name.items():
        for diagnostic in diagnostics:
            holders[diagnostic][name] = None
    return [
        diagnostic if len(names) == len(by_name) else diagnostic.of_alternatives(*names)
        for diagnostic, names in holders.items()
    ]
