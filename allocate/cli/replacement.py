"""`allocate replacement`."""

from argparse import ArgumentParser, Namespace

from allocate.cli.options import add_output_arguments, add_study_arguments, study_from
from allocate.cli.printing import print_result
from allocate.facility.replacement.replacement import replacement


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument(
        "--shared",
        nargs="*",
        metavar="COMPONENT",
        help="find one interval for these components; with no names, for all",
    )
    add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    shared = arguments.shared or arguments.shared is not None
    result = replacement(study_from(arguments), alternative=arguments.alternative, shared=shared)
    return print_result(result, arguments)
