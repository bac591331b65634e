"""`allocate example`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from allocate.cli.printing import print_note, print_text
from allocate.reporting import terminal
from allocate.reporting.document import Paragraph, Table
from allocate.reporting.starters import starter_text, starters, write_starter


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="which example")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write it here instead of printing it"
    )


def run(arguments: Namespace) -> int:
    if arguments.name is None:
        table = Table(["Example", "What it shows"], list(starters().items()), text_columns=(0, 1))
        advice = Paragraph("Write one with: allocate example NAME -o study.yaml")
        print_text(terminal.render([table, advice]) + "\n")
        if arguments.output is not None:
            print_note(f"Name the example to write to {arguments.output}.")
            return 2
    elif arguments.output is None:
        print_text(starter_text(arguments.name))
    else:
        write_starter(arguments.name, arguments.output)
        print_note(f"Wrote {arguments.output}")
    return 0
