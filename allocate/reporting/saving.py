"""Results written to files, by extension. A failed write leaves any existing file whole."""

import csv
import io
import json
import math
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from allocate.errors import Problem, StudyError
from allocate.files.reading import plain_data
from allocate.reporting.formats.cells import table_workbook
from allocate.result import Result, records

PICTURES = (".png", ".svg", ".pdf")
SPREADSHEETS = (".csv", ".xlsx")
EXTENSIONS = (".csv", ".json", ".xlsx", *PICTURES)
DESIGN_EXTENSIONS = (*EXTENSIONS, ".yaml", ".yml")
"""For a result whose `study` holds the design that it chose."""

# Text that a spreadsheet would take for a formula, a number, a date or a truth value.
_ALTERED = re.compile(r"\s*[-=+@]|[$(.]*\d[-\d.,/:e%) ]*$|(true|false)$", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"(0|[1-9]\d{0,6})(\.\d{0,2}[1-9])?")
_FIGURE_OR_FLAG = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?|true|false")


def json_text(facts: Mapping[str, Any]) -> str:
    return json.dumps(facts, indent=2, allow_nan=False) + "\n"


def check_extension(path: Path, extensions: tuple[str, ...] = EXTENSIONS) -> None:
    if path.suffix.lower() not in extensions:
        advice = f"cannot be written. End the name with one of {', '.join(extensions)}."
        raise StudyError(Problem(advice, str(path)))


def check_plot(plot: str | None, paths: Iterable[Path]) -> None:
    if plot is not None and not any(path.suffix.lower() in PICTURES for path in paths):
        raise StudyError(f"--plot {plot} needs a file to draw in. Add -o plot.png, .svg or .pdf.")


def save(
    result: Result, path: Path, plot: str | None = None, table: str | None = None
) -> list[str]:
    """Write the result's facts, main table or plot, and give any warnings about the file."""
    check_extension(path, DESIGN_EXTENSIONS if "study" in dir(result) else EXTENSIONS)
    extension = path.suffix.lower()
    if plot is not None and extension not in PICTURES:
        raise StudyError(Problem("cannot hold a plot. End it with .png, .svg or .pdf.", str(path)))
    if table is not None and extension not in SPREADSHEETS:
        raise StudyError(Problem("cannot hold a table. End it with .csv or .xlsx.", str(path)))
    if extension in PICTURES:
        from allocate.reporting.plots.toolkit.canvas import figure_bytes, font_warnings

        figure = result.plot(plot)
        write_whole(path, figure_bytes(figure, extension[1:]))
        return font_warnings(figure)
    if extension == ".json":
        write_whole(path, json_text(result.to_dict()).encode())
    elif extension in (".yaml", ".yml"):
        write_whole(path, _study_text(result).encode())
    elif extension == ".xlsx":
        tables = result._workbook if table is None else {table: result._table(table)}
        write_whole(path, table_workbook(tables, result.warnings))
    else:
        columns = result._columns() if table is None else result._table(table)
        # The byte-order mark tells Excel that the text is UTF-8.
        write_whole(path, _csv_text(columns).encode("utf-8-sig", "backslashreplace"))
    return []


def _study_text(result: Any) -> str:
    import yaml

    class Dumper(yaml.SafeDumper):
        """A study read from a file holds its figures as text; they go back without quotes."""

    def represent(dumper: Any, text: str) -> Any:
        is_figure = bool(_FIGURE_OR_FLAG.fullmatch(text))
        return dumper.represent_scalar(
            dumper.resolve(yaml.ScalarNode, text, (is_figure, False)), text
        )

    Dumper.add_representer(str, represent)
    data = plain_data(result.study._data)
    return yaml.dump(
        data, Dumper=Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None
    )


def _csv_text(columns: Mapping[str, Any]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_csv_cell, columns))
    writer.writerows(map(_csv_cell, row.values()) for row in records(columns))
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str) and _ALTERED.match(value) and not _PLAIN_NUMBER.fullmatch(value):
        # A quoted constant is the one form that spreadsheets show as typed and never run.
        pieces = (value[at : at + 120].replace('"', '""') for at in range(0, len(value), 120))
        return "=" + "&".join(f'"{piece}"' for piece in pieces)
    return None if isinstance(value, float) and math.isnan(value) else value


def write_whole(path: Path, content: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        try:
            draft.write_bytes(content)
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise StudyError(Problem(f"cannot be written: {error.strerror}.", str(path))) from None
