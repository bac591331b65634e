"""`allocate optimize`."""

from argparse import ArgumentParser, Namespace

from allocate.allocation.allocation import OPTIMUM
from allocate.allocation.deadline import USUAL_SECONDS
from allocate.allocation.optimize import METHODS, optimize
from allocate.allocation.request import COST, LIFE_CYCLE_COST
from allocate.cli.options import (
    add_output_arguments,
    add_seed_argument,
    add_study_arguments,
    study_from,
)
from allocate.cli.printing import print_result
from allocate.cli.progress import progress_bar
from allocate.reporting.saving import DESIGN_EXTENSIONS


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument(
        "--method",
        default=OPTIMUM,
        help=f"one of {', '.join(METHODS)}; all sets the handbook methods beside the optimum",
    )
    parser.add_argument(
        "--margin",
        default=0.0,
        metavar="SHARE",
        help="hold back this share of the failure rate that the goal allows, such as 20%%",
    )
    add_search_arguments(parser)
    add_output_arguments(parser, DESIGN_EXTENSIONS)


def add_search_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--minimize",
        default=COST,
        metavar="WHAT",
        help=f"{COST} of improvement (the default), or {LIFE_CYCLE_COST}",
    )
    add_proof_arguments(parser)


def add_proof_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--certify",
        action="store_true",
        help="try to close any gap that is left, within the time limit",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help=f"stop with the best design so far; by default a proof or a search for redundancy "
        f"gets {USUAL_SECONDS:.0f}, and inf sets no limit",
    )
    add_seed_argument(parser)


def run(arguments: Namespace) -> int:
    study = study_from(arguments)
    with progress_bar("Proving modules") as progress:
        result = optimize(
            study,
            alternative=arguments.alternative,
            method=arguments.method,
            minimize=arguments.minimize,
            margin=arguments.margin,
            certify=arguments.certify,
            time_limit=arguments.time_limit,
            seed=arguments.seed,
            progress=progress,
        )
    return print_result(result, arguments)
