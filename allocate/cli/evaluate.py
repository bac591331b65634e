"""`allocate evaluate`."""

from argparse import ArgumentParser, Namespace

from allocate.cli.options import (
    add_output_arguments,
    add_seed_argument,
    add_simulate_argument,
    add_study_arguments,
    study_from,
)
from allocate.cli.printing import print_result
from allocate.cli.progress import add_parallel_arguments, progress_bar
from allocate.evaluation.evaluate import evaluate
from allocate.study import design_of


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument("--block", metavar="NAME", help="evaluate this block or output alone")
    parser.add_argument(
        "--times",
        nargs="+",
        action="extend",
        default=[],
        metavar="TIME",
        help="add reliability, density, hazard and point availability at these times",
    )
    parser.add_argument(
        "--b-life",
        nargs="+",
        action="extend",
        default=[],
        metavar="PERCENT",
        help="add the time by which this percentage has failed; 10 is the B10 life",
    )
    parser.add_argument(
        "--survived", metavar="TIME", help="add the reliability of a mission after this long"
    )
    parser.add_argument(
        "--renewal", metavar="TIME", help="add the MTBF with every unit renewed at this interval"
    )
    add_simulate_argument(parser)
    add_seed_argument(parser)
    add_parallel_arguments(parser)
    add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    study = study_from(arguments)
    # A block is held against --goal, though not against the goal of the whole system.
    goal = (
        arguments.block
        and arguments.goal
        and design_of(study, alternative=arguments.alternative).goal
    )
    with progress_bar("Simulating") as progress:
        result = evaluate(
            study,
            goal=goal.model_dump(exclude_none=True) if goal else None,
            alternative=arguments.alternative,
            block=arguments.block,
            times=arguments.times,
            b_life=arguments.b_life,
            survived=arguments.survived,
            renewal=arguments.renewal,
            simulate=arguments.simulate,
            seed=arguments.seed,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            progress=progress,
        )
    return print_result(result, arguments)
