"""`allocate redundancy`."""

from argparse import ArgumentParser, Namespace

from allocate.allocation.redundancy.question import MEASURES
from allocate.allocation.redundancy.redundancy import redundancy
from allocate.cli.optimize import add_proof_arguments
from allocate.cli.options import add_output_arguments, add_study_arguments, study_from
from allocate.cli.printing import print_result
from allocate.cli.progress import progress_bar
from allocate.reporting.saving import DESIGN_EXTENSIONS


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    aim = parser.add_mutually_exclusive_group()
    aim.add_argument(
        "--maximize",
        choices=MEASURES,
        help="the most of this within the limits; reliability is the default if there is no goal",
    )
    aim.add_argument(
        "--minimize",
        metavar="NAME",
        help="meet the goal with the least of this: price (the default), or a name under uses",
    )
    parser.add_argument(
        "--frontier", action="store_true", help="also find the best design at each price"
    )
    add_proof_arguments(parser)
    add_output_arguments(parser, DESIGN_EXTENSIONS)


def run(arguments: Namespace) -> int:
    study = study_from(arguments)
    with progress_bar("Seconds of search") as progress:
        result = redundancy(
            study,
            alternative=arguments.alternative,
            maximize=arguments.maximize,
            minimize=arguments.minimize,
            frontier=arguments.frontier,
            certify=arguments.certify,
            time_limit=arguments.time_limit,
            seed=arguments.seed,
            progress=progress,
        )
    return print_result(result, arguments)
