"""`allocate fmeca`."""

from argparse import ArgumentParser, Namespace

from allocate.cli.options import add_output_arguments, add_study_arguments, study_from
from allocate.cli.printing import print_result
from allocate.facility.fmeca.fmeca import RANKINGS, fmeca


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.epilog = "STUDY may be the worksheet itself, in CSV or Excel."
    parser.add_argument(
        "--rank-by",
        choices=RANKINGS,
        default=RANKINGS[0],
        help="what comes first; by default severity, and within it criticality and then RPN",
    )
    add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    study = study_from(arguments, table_key="failure_modes")
    result = fmeca(study, alternative=arguments.alternative, rank_by=arguments.rank_by)
    return print_result(result, arguments)
