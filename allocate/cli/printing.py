"""Answers go to standard output; problems and notes about files go to standard error."""

import sys
from argparse import Namespace

from allocate.errors import GoalOutOfReachError, StudyError
from allocate.reporting import present, terminal
from allocate.reporting.saving import PICTURES, SPREADSHEETS, json_text
from allocate.result import Result, jsonable

MOST_PROBLEMS = 50


def print_note(text: str) -> None:
    print(terminal.printable(text), file=sys.stderr)


def print_answer(result: Result, arguments: Namespace) -> None:
    table = getattr(arguments, "table", None)
    shown = None if table is None else present.table_text(result, table)
    sys.stdout.write(json_text(result.to_dict()) if arguments.json else f"{shown or result}\n")


def print_result(result: Result, arguments: Namespace) -> int:
    """Print the result, write the files asked for, and give the exit status."""
    print_answer(result, arguments)
    warnings: list[str] = []
    for path in arguments.output:
        plot = getattr(arguments, "plot", None) if path.suffix.lower() in PICTURES else None
        table = getattr(arguments, "table", None) if path.suffix.lower() in SPREADSHEETS else None
        warnings += result._save(path, plot, table)
        print_note(f"Wrote {path}")
    for warning in dict.fromkeys(warnings):
        print_note(f"Warning: {warning}")
    return result._exit_status


def print_problems(error: StudyError) -> None:
    for problem in error.problems[:MOST_PROBLEMS]:
        print_note(str(problem))
    if len(error.problems) > MOST_PROBLEMS:
        print_note(f"There are {len(error.problems) - MOST_PROBLEMS:,} more problems.")


def print_out_of_reach(error: GoalOutOfReachError, arguments: Namespace) -> None:
    if getattr(arguments, "json", False):
        sys.stdout.write(json_text(jsonable(error.to_dict())))
    else:
        print("\n".join(terminal.wrapped(str(error))))
