"""Assemblies that no column declares, shown by indentation or by outline numbers.

A layout is believed only where the figures bear it out, since it may be mere decoration.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from allocate.files.parts.hierarchy import figures_roll_up
from allocate.files.parts.lines import Line, query_row
from allocate.files.tables.sheet import Styled
from allocate.files.tables.table import Table

# The dash of "-48 V supply" is no bullet.
_BULLETS = re.compile(r"(?!-\w|\.\d)[-.–—•·>│├└─ ]*")
_OUTLINE = re.compile(r"(\d{1,4}(?:\.\d{1,4}){0,20}?)(?:\.0)*\.?(?: |$)")


def link(table: Table, lines: list[Line]) -> None:
    """Puts each line among the `parts` of its assembly, if the layout shows any."""
    indents = _indents(table, lines)
    for sign, depths in [("the indentation", indents), *_outlines(table, lines)]:
        _nest(lines, depths)
        assemblies = [line for line in lines if line.parts and line.row not in table.confirmed]
        if any(len(line.parts) > 1 for line in assemblies) and figures_roll_up(lines):
            table.notices.append(f"Assemblies are read from {sign}.")
            return
        for line in lines:
            line.parts.clear()
    steps = pairwise(zip(lines, indents, strict=True)) if indents and indents[0] == 0 else ()
    for (line, depth), (_, below) in steps:
        if below > depth:
            doubt = "has rows indented under it, yet is not their sum, so it may be an assembly"
            query_row(table, line, doubt)


def _indents(table: Table, lines: list[Line]) -> list[float]:
    cells = [table.rows[line.row].get(table.columns[0].index, "") for line in lines]
    spaces = [cell.indent if isinstance(cell, Styled) else 0 for cell in cells]
    if any(spaces):
        # Names that end in one column are aligned to the right.
        ends = {indent + len(cell) for indent, cell in zip(spaces, cells, strict=True) if indent}
        if len(ends) == 1 and len(set(spaces)) > 2:
            return [0] * len(lines)
    bullets = (_BULLETS.match(cell) for cell in cells)
    return [
        indent + (found.end() if found else 0)
        for indent, found in zip(spaces, bullets, strict=True)
    ]


def _outlines(table: Table, lines: list[Line]) -> Iterator[tuple[str, list[float]]]:
    """Columns that start with 1, 1.1, 1.2, 2 and so on, each number after the one above it."""
    name = table.columns[0]
    for at, header in [(name.index, name.header), *table.unread_headers()]:
        depths: dict[str, float] = {"": 0}
        for line in lines:
            found = _OUTLINE.match(table.rows[line.row].get(at, ""))
            if not found or found[1] in depths or found[1].rpartition(".")[0] not in depths:
                break
            depths[found[1]] = found[1].count(".")
        else:
            if not table.vocabulary.is_stated(header):
                yield f'the numbers under "{header}"', list(depths.values())[1:]


def _nest(lines: list[Line], depths: list[float]) -> None:
    above: list[tuple[float, Line]] = []
    for line, depth in zip(lines, depths, strict=True) if len(set(depths)) > 1 else ():
        while above and above[-1][0] >= depth:
            above.pop()
        if above:
            above[-1][1].parts.append(line)
        above.append((depth, line))
