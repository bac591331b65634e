"""`allocate report`."""

from argparse import ArgumentParser, Namespace

from allocate.cli.compare import add_draws_argument
from allocate.cli.options import (
    add_output_arguments,
    add_seed_argument,
    add_study_arguments,
    study_from,
)
from allocate.cli.printing import print_note, print_result
from allocate.cli.progress import add_parallel_arguments, progress_bar
from allocate.reporting.report import MEMO_EXTENSIONS, report


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    add_draws_argument(parser)
    add_seed_argument(parser)
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="stop each search with its best design so far; inf sets no limit",
    )
    add_parallel_arguments(parser)
    add_output_arguments(parser, MEMO_EXTENSIONS)


def run(arguments: Namespace) -> int:
    study = study_from(arguments)
    with progress_bar("Working") as progress:
        memo = report(
            study,
            alternative=arguments.alternative,
            draws=arguments.draws,
            seed=arguments.seed,
            time_limit=arguments.time_limit,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            progress=progress,
        )
    status = print_result(memo, arguments)
    if not arguments.output and not arguments.json:
        print_note("This is page one. Write the whole with -o memo.pdf, .docx, .html or .xlsx.")
    return status
