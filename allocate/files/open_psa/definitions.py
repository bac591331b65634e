"""What a model defines, and which definition a name refers to."""

from collections.abc import Iterator
from typing import NamedTuple

from allocate.diagnostics import Diagnostic
from allocate.errors import StudyError, did_you_mean
from allocate.files.open_psa.elements import Element

Scope = tuple[str, ...]

_EVENTS = ("define-gate", "define-basic-event", "define-house-event")
_CONTAINERS = ("define-fault-tree", "define-component")
_ADVICE = {
    "define-CCF-group": "Write each common cause as a basic event under the gates that it fails.",
    "include": "Name every file of the model instead.",
    "define-event-tree": "Write each sequence as a gate.",
    "define-initiating-event": "Write each sequence as a gate.",
}


class Definition(NamedTuple):
    name: str
    """As the study knows it: a private name has the path of its containers before it."""
    element: Element
    scope: Scope


def unsupported(element: Element) -> StudyError:
    advice = _ADVICE.get(element.tag, "Remove it, or write it with the elements that are.")
    return element.error(f"is not supported here. {advice}")


class Names:
    """One name space: that of the events, or that of the parameters."""

    def __init__(self) -> None:
        self.by_name: dict[str, Definition] = {}
        self._by_path: dict[str, str] = {}
        self.diagnostics: list[Diagnostic] = []

    def add(self, element: Element, scope: Scope, private: bool) -> None:
        path = ".".join([*scope, element.required("name")])
        name = path if private else element.required("name")
        if name in self.by_name:
            self.diagnostics.append(
                Diagnostic(
                    "defined-twice",
                    f'"{name}" is defined at {self.by_name[name].element.place} and again at '
                    f"{element.place}. The later definition is used.",
                    audience="signer",
                )
            )
        self.by_name[name] = Definition(name, element, scope)
        self._by_path[path] = name

    def find(self, name: str, scope: Scope) -> Definition | None:
        """The nearest container's own definition comes first."""
        for depth in range(len(scope), -1, -1):
            if (found := self._by_path.get(".".join([*scope[:depth], name]))) is not None:
                return self.by_name[found]
        return self.by_name.get(name)

    def missing(self, reference: Element) -> StudyError:
        hint = did_you_mean(reference.required("name"), self.by_name)
        return reference.error(f"is not defined.{hint or ' Name the file that defines it too.'}")


class Definitions:
    def __init__(self) -> None:
        self.events, self.parameters = Names(), Names()
        self.trees: list[str] = []

    def collect(
        self, parent: Element, scope: Scope = (), private: bool = False
    ) -> Iterator[StudyError]:
        """Takes in what the element defines, and yields a refusal for each thing that it cannot."""
        for element in parent.content:
            role = element.attributes.get("role", "private" if private else "public")
            if role not in ("private", "public"):
                yield element.error(f'has the role "{role}", but takes private or public.')
            elif element.tag in _EVENTS:
                self.events.add(element, scope, role == "private")
            elif element.tag == "define-parameter":
                self.parameters.add(element, scope, role == "private")
            elif element.tag == "model-data":
                yield from self.collect(element, scope, private)
            elif element.tag in _CONTAINERS:
                if not scope:
                    self.trees.append(element.required("name"))
                yield from self.collect(
                    element, (*scope, element.required("name")), role == "private"
                )
            else:
                yield unsupported(element)
