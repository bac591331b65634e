"""`allocate fit`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from allocate.allocation.fit import FAMILIES, fit
from allocate.cli.options import (
    add_output_arguments,
    add_reading_arguments,
    reading_options,
    refuse_overwriting,
)
from allocate.cli.printing import print_note, print_result
from allocate.reporting.saving import check_extension


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "quotes", metavar="QUOTES", type=Path, help="a table with the columns reliability and cost"
    )
    parser.add_argument("--family", help=f"one of {', '.join(FAMILIES)}; by default the closest")
    add_output_arguments(parser)
    add_reading_arguments(parser, parts=False)


def run(arguments: Namespace) -> int:
    for path in arguments.output:
        check_extension(path, arguments.extensions)
    refuse_overwriting(arguments.output, [arguments.quotes])
    result = fit(arguments.quotes, family=arguments.family, **reading_options(arguments))
    for notice in result._notices:
        print_note(notice)
    return print_result(result, arguments)
