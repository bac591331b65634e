"""Word tables, written as XML: python-docx takes quadratic time to fill one cell by cell."""

from collections.abc import Sequence
from html import escape

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.table import Table as WordTable

from allocate.reporting.document import Table
from allocate.reporting.formats.layout import PAGE_WIDTH, column_shares
from allocate.reporting.formats.text import storable

_TWIPS = 20

TABLE_STYLE = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="MemoTable">
  <w:name w:val="Memo Table"/>
  <w:basedOn w:val="TableNormal"/>
  <w:tblPr>
    <w:tblBorders>
      <w:bottom w:val="single" w:sz="4" w:color="D5DAE0"/>
      <w:insideH w:val="single" w:sz="4" w:color="D5DAE0"/>
    </w:tblBorders>
    <w:tblCellMar><w:left w:w="60" w:type="dxa"/><w:right w:w="60" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:tcPr>
      <w:tcBorders><w:bottom w:val="single" w:sz="6" w:color="12466B"/></w:tcBorders>
      <w:shd w:val="clear" w:color="auto" w:fill="EEF3F8"/>
    </w:tcPr>
  </w:tblStylePr>
</w:style>
"""


def fill_table(empty: WordTable, table: Table) -> None:
    widths = [round(share * PAGE_WIDTH * _TWIPS) for share in column_shares(table)]
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    rows = "".join(
        _row(table, position, cells, widths)
        for position, cells in enumerate([table.header, *table.rows], start=-1)
    )
    filled = parse_xml(
        f'<w:tbl {nsdecls("w")}><w:tblPr><w:tblStyle w:val="MemoTable"/>'
        f'<w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:tblLayout w:type="fixed"/>'
        f'<w:tblLook w:val="0420" w:firstRow="1"/></w:tblPr><w:tblGrid>{grid}</w:tblGrid>'
        f"{rows}</w:tbl>"
    )
    empty._tbl[:] = list(filled)


def _row(table: Table, position: int, cells: Sequence[str], widths: Sequence[int]) -> str:
    is_header = position < 0
    is_last = position == len(table.rows) - 1
    keeps = bool(table.note) if is_last else is_header or table.is_short
    keep = "<w:keepNext/>" if keeps else ""
    bold = "<w:rPr><w:b/></w:rPr>" if is_header or position in table.strong_rows else ""
    sink = '<w:vAlign w:val="bottom"/>' if is_header else ""
    content = "".join(
        f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{sink}</w:tcPr>'
        f'<w:p><w:pPr><w:pStyle w:val="TableText"/>{keep}{_alignment(table, column)}</w:pPr>'
        f'<w:r>{bold}<w:t xml:space="preserve">{escape(storable(cell))}</w:t></w:r></w:p></w:tc>'
        for column, (cell, width) in enumerate(zip(cells, widths, strict=True))
    )
    repeats = "<w:tblHeader/>" if is_header else ""
    return f"<w:tr><w:trPr><w:cantSplit/>{repeats}</w:trPr>{content}</w:tr>"


def _alignment(table: Table, column: int) -> str:
    if column not in table.text_columns:
        return '<w:jc w:val="right"/>'
    return '<w:ind w:left="100"/>' if table.needs_gap(column) else ""
