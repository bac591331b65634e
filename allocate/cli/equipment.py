"""`allocate equipment`."""

from argparse import ArgumentParser, Namespace

from allocate.cli.options import add_output_arguments, add_study_arguments, study_from
from allocate.cli.printing import print_result
from allocate.facility.equipment import equipment, names_a_file
from allocate.reporting.saving import check_extension, check_plot


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "allocate equipment [WORD ... | STUDY] [options]"
    parser.description = (
        "Search the field data on facility equipment, as in: allocate equipment diesel standby. "
        "Given a study, list the classes and records that its components rest on."
    )
    add_study_arguments(parser, required=False)
    parser.add_argument(
        "--confidence", default=0.95, metavar="LEVEL", help="of the bounds; by default 95%%"
    )
    add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    check_plot(arguments.plot, arguments.output)
    for path in arguments.output:
        check_extension(path, arguments.extensions)
    words = [str(each) for each in (arguments.study, *arguments.more_files) if each]
    asked = study_from(arguments) if words and names_a_file(words[0]) else " ".join(words)
    result = equipment(asked, alternative=arguments.alternative, confidence=arguments.confidence)
    return print_result(result, arguments)
