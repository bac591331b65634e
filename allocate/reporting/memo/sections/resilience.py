"""The memo on postulated events: how far the availability falls, and for how long."""

from allocate.facility.resilience.resilience import resilience
from allocate.reporting.document import Block, Paragraph, Picture
from allocate.reporting.memo.section import Section, Subject
from allocate.reporting.views import resilience as view


def section(subject: Subject) -> Section | None:
    if subject.design.resilience is None:
        return None
    result = subject.run(resilience)
    sentences = list(view.findings(result))
    if result._is_withheld:
        return Section(
            title="Resilience",
            blocks=[Paragraph(" ".join(sentences))],
            findings=sentences[:1],
        )
    caption = "Recovery from each event" if result._recoveries else "The loss of each component"
    blocks: list[Block] = [
        Paragraph(" ".join(sentences)),
        Picture(next(iter(view.plots(result).values())), caption),
        *view.tables(result),
    ]
    return Section(
        title="Resilience",
        blocks=blocks,
        findings=[" ".join([sentences[0], *view.reserve_verdict(result)])],
        assumptions=[
            "Events come one at a time. Each repair takes one crew for its stated time, and is "
            "scheduled even where the damage is only a chance. What is undamaged keeps its "
            "long-run availability, and its routine repairs do not draw on these crews."
        ],
        methods=[
            "Resilience follows the UFC on facility energy resilience: the system equation is "
            "worked out again after the event and after each repair. The lost availability is the "
            "area between that stepped curve and the usual availability."
        ],
    )
