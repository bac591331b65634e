"""`allocate simulate`."""

from argparse import ArgumentParser, Namespace

from allocate.cli.options import (
    add_output_arguments,
    add_seed_argument,
    add_study_arguments,
    study_from,
)
from allocate.cli.printing import print_result
from allocate.cli.progress import add_parallel_arguments, progress_bar
from allocate.errors import StudyError
from allocate.simulation.simulate import simulate


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument(
        "--duration", metavar="TIME", help='the length of each history, such as "5 years"'
    )
    parser.add_argument(
        "--histories", type=int, metavar="N", help="how many to run; by default 1,000"
    )
    parser.add_argument(
        "--precision",
        metavar="SHARE",
        help="run until the downtime is known within this share, such as 2%%; "
        "--histories is then the most to run",
    )
    add_seed_argument(parser)
    parser.add_argument(
        "--confidence", default=0.95, metavar="LEVEL", help="of the intervals; by default 95%%"
    )
    parser.add_argument(
        "--points", type=int, default=100, metavar="N", help="steps in the curves over time"
    )
    parser.add_argument(
        "--history", type=int, metavar="N", help="show only the Nth history, event by event"
    )
    add_parallel_arguments(parser)
    add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    study, is_single = study_from(arguments), arguments.history is not None
    if is_single and (arguments.histories is not None or arguments.precision is not None):
        raise StudyError("--history shows one history, so it takes no --histories or --precision.")
    with progress_bar("Histories") as progress:
        result = simulate(
            study,
            duration=arguments.duration,
            histories=1 if is_single else arguments.histories,
            precision=arguments.precision,
            seed=arguments.seed,
            confidence=arguments.confidence,
            points=arguments.points,
            alternative=arguments.alternative,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            progress=progress,
        )
    return print_result(result.history(arguments.history) if is_single else result, arguments)
