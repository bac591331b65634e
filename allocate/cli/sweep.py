"""`allocate sweep`."""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

from allocate.cli.options import add_output_arguments, add_study_arguments, goal_from, study_from
from allocate.cli.printing import print_result
from allocate.cli.progress import add_parallel_arguments, progress_bar
from allocate.comparison.sweep import COMMANDS, sweep
from allocate.errors import StudyError, quoted


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY.PATH=VALUES",
        help="an input and its values: 1,2,5, or FROM:TO:COUNT, or FROM:TO:COUNT:log; "
        "repeat it for a grid",
    )
    parser.add_argument(
        "--command",
        metavar="NAME",
        help=f"what to run: {', '.join(COMMANDS)}; by default compare if the study has "
        "alternatives, and otherwise evaluate",
    )
    parser.add_argument(
        "--options",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an option of that command, such as histories=200; may be repeated",
    )
    parser.add_argument(
        "--by", metavar="LIST", help="a row for each entry of this list, such as components"
    )
    parser.add_argument(
        "--show",
        action="append",
        default=[],
        metavar="OUTPUT",
        help="keep only this output, named as in the command's JSON; may be repeated",
    )
    add_parallel_arguments(parser)
    add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    study = study_from(arguments)
    options = _pairs(arguments.options, "--options", "NAME=VALUE")
    vary = _pairs(arguments.vary, "--vary", "KEY.PATH=VALUES")
    if both := [key for each in arguments.set if (key := each.partition("=")[0].strip()) in vary]:
        raise StudyError(f"--set and --vary both name {quoted(both)}. Keep one of them.")
    with progress_bar("Points") as progress:
        result = sweep(
            study,
            vary,
            command=arguments.command,
            goal=goal_from(arguments),
            mission=arguments.mission,
            alternative=arguments.alternative,
            options={name.replace("-", "_"): _typed(text) for name, text in options.items()},
            by=arguments.by,
            show=arguments.show,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            progress=progress,
        )
    return print_result(result, arguments)


def _pairs(words: list[str], flag: str, form: str) -> dict[str, str]:
    pairs = {}
    for word in words:
        key, _, value = (part.strip() for part in word.partition("="))
        if not key or not value:
            raise StudyError(f'{flag} "{word}" must read {form}.')
        if key in pairs:
            raise StudyError(f'{flag} names "{key}" twice. Keep one of them.')
        pairs[key] = value
    return pairs


def _typed(text: str) -> Any:
    """Numbers, true and false as themselves; anything else as text."""
    try:
        return json.loads(text)
    except ValueError:
        return text
