"""The memo on where the components' figures come from."""

from allocate.facility.equipment import equipment
from allocate.reporting.document import Picture
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views import equipment as view

_CAPTIONS = {
    "rates": "Failure rates and their bounds",
    "trials": "Chances of failing in a trial, and their bounds",
}


def section(subject: Subject) -> Section | None:
    parts = [
        part
        for each in subject.design.components.values()
        for part in (each.options.values() if each.options else (each,))
    ]
    cites = any(each.equipment_class for each in parts)
    if not cites and not any(each.observed for each in parts):
        return None
    result = subject.run(equipment)
    pictures = [Picture(draw, _CAPTIONS[kind]) for kind, draw in view.plots(result).items()]
    return Section(
        title="Field data",
        blocks=[*view.blocks(result), *pictures],
        assumptions=[
            "Equipment that cites a class fails at the class's average rate per calendar hour. "
            "The bounds cover the size of the record, not the differences between sites."
        ]
        * cites,
    )
