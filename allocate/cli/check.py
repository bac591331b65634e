"""`allocate check`."""

from argparse import ArgumentParser, Namespace

from allocate.cli.options import add_output_arguments, add_study_arguments, study_from
from allocate.cli.printing import print_answer, print_note, print_result, print_text
from allocate.errors import StudyError
from allocate.evaluation.check import Check, check
from allocate.files.including import TABLE_KEYS
from allocate.files.options import TableFile
from allocate.model.schema import study_schema
from allocate.reporting.saving import check_extension, json_text, write_whole


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser, required=False)
    add_output_arguments(parser, (".csv", ".json", ".xlsx"))
    parser.add_argument(
        "--schema", action="store_true", help="give the JSON Schema of study files, for editors"
    )


def run(arguments: Namespace) -> int:
    if arguments.schema == (arguments.study is not None):
        raise StudyError("Name a study to check, or give --schema without one.")
    if arguments.schema:
        return _write_schema(arguments)
    try:
        result = check(study_from(arguments, quiet=True), alternative=arguments.alternative)
    except StudyError as error:
        result = Check(_problems=error.problems)
    if result.valid:
        return print_result(result, arguments)
    if arguments.json:
        print_answer(result, arguments)
    raise StudyError(*result._problems)


def _write_schema(arguments: Namespace) -> int:
    text = json_text(study_schema(TableFile, TABLE_KEYS))
    for path in arguments.output:
        check_extension(path, (".json",))
        write_whole(path, text.encode())
        print_note(f"Wrote {path}")
    if not arguments.output:
        print_text(text)
    return 0
