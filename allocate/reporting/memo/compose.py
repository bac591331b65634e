"""Sections put together as one document, with a first page that stands alone."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from allocate.model.design import Design
from allocate.model.keys.memo import MemoHeading
from allocate.reporting.document import Block, Bullets, Heading, Notice, Paragraph, Picture, Table
from allocate.reporting.memo.section import Section

_MOST_FINDINGS, _MOST_CHANGES, _MOST_WARNINGS = 5, 6, 2
CLOSING_TITLE = "Assumptions, methods and warnings"


def addresses(design: Design) -> list[tuple[str, str]]:
    heading = design.memo or MemoHeading()
    lines = {
        "To": "; ".join(heading.to),
        "From": "; ".join(heading.author),
        "Date": heading.date,
        "Subject": heading.subject or design.title or "Reliability study",
    }
    return [(label, " ".join(text.splitlines())) for label, text in lines.items() if text]


def with_shortfall_first(section: Section) -> Section:
    """A section that only reports a miss must still outrank another's advice to change nothing."""
    if section.met or section.recommendation:
        return section
    advice = ["Do not rely on this design to meet its goal as it stands.", *section.findings[:1]]
    return replace(section, recommendation=advice, findings=section.findings[1:])


def page_one(
    sections: Sequence[Section], warnings: Sequence[str], alternative: str | None
) -> list[Block]:
    """The first section that recommends something leads; the others are heard under it."""
    deciding = [each for each in sections if each.recommendation]
    findings = [
        ("Leaving that shortfall aside: " if each.met and not deciding[0].met else "")
        + " ".join(each.recommendation[:2])
        for each in deciding[1:]
        # A section with no body only advises changing nothing, which a shortfall overrules.
        if each.blocks or deciding[0].met or not each.met
    ]
    if alternative and findings:
        findings[-1] += " The comparison and its costs include no change to the design."
    findings += _each_once(each.findings for each in sections)
    blocks: list[Block] = []
    if deciding:
        first, *rest = deciding[0].recommendation
        blocks += [Heading("Recommendation"), Paragraph(first, strong=True)]
        blocks += [Paragraph(" ".join(rest))] if rest else []
    else:
        blocks.append(Heading("Summary"))
        blocks += [Paragraph(each, strong=True) for each in findings[:1]]
        blocks.append(Paragraph("The study poses no choice, so this memo reports on the design."))
        findings = findings[1:]
    blocks += [each.summary for each in deciding or sections if each.summary][:1]
    if findings:
        blocks += [
            Heading(f"More on {alternative}" if alternative else "Also to know"),
            Bullets(findings[: max(_MOST_FINDINGS, len(deciding))]),
        ]
    # Among alternatives the decision is the choice; what moves the rest is in their sections.
    deciders = deciding[:1] if alternative else sections
    if changes := _each_once(each.would_change for each in deciders):
        blocks += [Heading("What would change the decision"), Bullets(changes[:_MOST_CHANGES])]
    if (more := len(warnings) - _MOST_WARNINGS) > 1:
        pointer = f'There are {more:,} more warnings. Read them under "{CLOSING_TITLE}".'
        warnings = [*warnings[:_MOST_WARNINGS], pointer]
    return [*blocks, *map(Notice, warnings)]


def body(
    design: Design, sections: Sequence[Section], warnings: Sequence[str], inputs: Sequence[Block]
) -> list[Block]:
    blocks: list[Block] = []
    if notes := list(_paragraphs(design.memo.notes if design.memo else ())):
        blocks += [Heading("Notes from the author"), *notes]
    for section in sections:
        if section.blocks:
            blocks += [Heading(section.title), *section.blocks]
    blocks.append(Heading(CLOSING_TITLE))
    for title, lines in [
        ("Assumptions", _each_once(each.assumptions for each in sections)),
        ("Methods", _each_once(each.methods for each in sections)),
    ]:
        blocks += [Heading(title, 2), Bullets(lines)] if lines else []
    blocks.append(Heading("Warnings", 2))
    blocks += [Notice(each) for each in warnings] or [Paragraph("The analyses gave none.")]
    return list(_numbered([*blocks, Heading("Inputs"), *inputs]))


def _each_once(lists: Iterable[Sequence[str]]) -> list[str]:
    return list(dict.fromkeys(line for lines in lists for line in lines))


def _paragraphs(notes: Sequence[str]) -> Iterator[Paragraph]:
    """A blank line starts a paragraph, and so does an item of a list."""
    for note in notes:
        for text in re.split(r"\n\s*\n|\n(?=\s*(?:[-*•]|\d+\.) )", note):
            if text.strip():
                yield Paragraph(" ".join(text.strip().expandtabs(1).splitlines()))


def _numbered(blocks: Iterable[Block]) -> Iterator[Block]:
    counts = Counter[str]()
    for block in blocks:
        if isinstance(block, Picture | Table) and block.caption:
            kind = "Figure" if isinstance(block, Picture) else "Table"
            counts[kind] += 1
            caption = f"{kind} {counts[kind]}. {block.caption.removesuffix(':').removesuffix('.')}"
            block = replace(block, caption=caption)
        yield block
