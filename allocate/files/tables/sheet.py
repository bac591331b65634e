"""The cells of one sheet, the same whatever kind of file held them."""

from dataclasses import dataclass, field

from allocate.errors import StudyError
from allocate.files.text import refusal
from allocate.model.checking.size_limits import MOST_ROWS, MOST_VALUES

# Cells by column, from 0. An empty cell has no entry.
Row = dict[int, str]


class Exact(str):
    """A value that the file stored as a number, so that no decimal mark is in doubt."""

    __slots__ = ()


class Unusable(str):
    """A cell without a usable value. The text says why, reading on from the column's name."""

    __slots__ = ()


class Styled(str):
    """Text that is indented or struck out, either of which may say what its row is."""

    indent: float = 0
    """In no fixed unit: it only orders the cells of one column."""
    struck: bool = False


def text_cell(text: str, indent: float = 0, struck: bool = False) -> str:
    """Text without its padding. One leading space is a slip; more are an indent."""
    content = text.strip()
    if text[:1].isspace() and text[:2] != f" {content[:1]}":
        indent += len(text) - len(text.lstrip())
    if not content or not (indent or struck):
        return content
    cell = Styled(content)
    cell.indent, cell.struck = indent, struck
    return cell


UNSAVED = Unusable("is a formula with no saved value. Open the workbook, recalculate and save it.")
DATE = Unusable("is a date, which a spreadsheet may have made of what was typed. Type it again.")


def spreadsheet_error(code: str) -> Unusable:
    return Unusable(f"holds the spreadsheet error {code}. Mend the formula, or clear the cell.")


def exact(number: float, unit: str = "") -> Exact:
    return Exact(repr(number).removesuffix(".0") + unit)


def column_letters(column: int) -> str:
    letters = ""
    while column >= 0:
        column, letter = column // 26 - 1, column % 26
        letters = chr(ord("A") + letter) + letters
    return letters


@dataclass
class Sheet:
    """Rows are numbered as the user sees them; in a text file, by the line that starts them."""

    file: str
    name: str | None = None
    hidden: bool = False
    rows: dict[int, Row] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    merged: list[tuple[range, range]] = field(default_factory=list)
    """The rows and columns of each merged area."""
    delimiter: str | None = None
    widths: dict[int, int] = field(default_factory=dict)
    """In a text file, the number of fields in each row, the empty ones included."""
    is_frame: bool = False

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """As an error names it: `parts.csv:7`, `parts.csv:C7` or `parts.xlsx:Parts!C7`."""
        if self.is_frame:
            return f"{self.file}.iloc[{row - 2}]" if row and row > 1 else self.file
        cell = "" if row is None else f"{'' if column is None else column_letters(column)}{row}"
        inside = "!".join(filter(None, [self.name, cell]))
        return f"{self.file}:{inside}" if inside else self.file


class Budget:
    """Counts the cells of a whole file, so that a huge one is refused while it is being read."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.cells = 0

    def spend(self, cells: int, last_row: int = 0) -> None:
        self.cells += cells
        if self.cells > MOST_VALUES:
            raise self.refusal(f"{MOST_VALUES:,} cells")
        if last_row > MOST_ROWS:
            raise self.refusal(f"{MOST_ROWS:,} rows")

    def refusal(self, limit: str) -> StudyError:
        advice = "Save the table by itself, without what is not needed."
        return refusal(self.file, f"holds more than the limit of {limit}. {advice}")
