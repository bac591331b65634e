"""`allocate compare`."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import get_args

from allocate.cli.options import (
    add_output_arguments,
    add_seed_argument,
    add_simulate_argument,
    add_study_arguments,
    goal_from,
    study_from,
)
from allocate.cli.printing import print_result
from allocate.cli.progress import add_parallel_arguments, progress_bar
from allocate.comparison.compare import compare
from allocate.comparison.uncertainty import DRAWS
from allocate.model.keys.decision import Merit


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser, alternative=False)
    parser.add_argument(
        "--figure-of-merit",
        choices=get_args(Merit),
        metavar="MEASURE",
        help=f"what is divided by life-cycle cost: {', '.join(get_args(Merit))}",
    )
    parser.add_argument(
        "--baseline", metavar="NAME", help="the alternative that savings are counted from"
    )
    parser.add_argument(
        "--sensitivity",
        action=BooleanOptionalAction,
        default=True,
        help="find the tornado and the switch points (on by default)",
    )
    add_draws_argument(parser)
    add_seed_argument(parser)
    add_simulate_argument(parser)
    parser.add_argument("--histories", type=int, metavar="N", help="how many to simulate of each")
    add_parallel_arguments(parser)
    add_output_arguments(parser)


def add_draws_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--draws",
        type=int,
        metavar="N",
        help=f"how often to draw the study's ranges; by default {DRAWS:,}, fewer for a large "
        "study, and 0 for never",
    )


def run(arguments: Namespace) -> int:
    study = study_from(arguments)
    with progress_bar("Comparing") as progress:
        result = compare(
            study,
            figure_of_merit=arguments.figure_of_merit,
            baseline=arguments.baseline,
            goal=goal_from(arguments),
            sensitivity=arguments.sensitivity,
            draws=arguments.draws,
            seed=arguments.seed,
            simulate=arguments.simulate,
            histories=arguments.histories,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            progress=progress,
        )
    return print_result(result, arguments)
