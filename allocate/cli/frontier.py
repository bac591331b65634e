"""`allocate frontier`."""

from argparse import ArgumentParser, Namespace

from allocate.allocation.frontier import POINTS, frontier
from allocate.cli.optimize import add_search_arguments
from allocate.cli.options import add_output_arguments, add_study_arguments, study_from
from allocate.cli.printing import print_result
from allocate.cli.progress import progress_bar


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument(
        "--points",
        type=int,
        default=POINTS,
        metavar="N",
        help=f"levels to price; {POINTS} by default",
    )
    add_search_arguments(parser)
    add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    study = study_from(arguments)
    with progress_bar("Points") as progress:
        result = frontier(
            study,
            alternative=arguments.alternative,
            points=arguments.points,
            minimize=arguments.minimize,
            certify=arguments.certify,
            time_limit=arguments.time_limit,
            seed=arguments.seed,
            progress=progress,
        )
    return print_result(result, arguments)
