"""`allocate resilience`."""

from argparse import ArgumentParser, Namespace

from allocate.cli.options import add_output_arguments, add_study_arguments, study_from
from allocate.cli.printing import print_result
from allocate.facility.resilience.resilience import resilience


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    result = resilience(study_from(arguments), alternative=arguments.alternative)
    return print_result(result, arguments)
