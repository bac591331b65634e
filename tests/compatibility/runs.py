"""The commands that are run on the frozen studies, each once."""

import io
import json
import shlex
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from allocate.cli import printing
from allocate.cli.main import main

STUDIES = Path(__file__).with_name("format_1")
RUNS = (STUDIES / "runs.txt").read_text(encoding="utf-8").splitlines()


@cache
def outcome(run):
    """The exit status, the JSON, and the result unless the goal was out of reach."""
    printed = io.StringIO()
    with (
        chdir(STUDIES),
        redirect_stdout(printed),
        redirect_stderr(io.StringIO()),
        patch.object(printing, "print_answer", wraps=printing.print_answer) as shown,
    ):
        status = main([*shlex.split(run), "--json"])
    result = shown.call_args.args[0] if shown.called else None
    return SimpleNamespace(status=status, facts=json.loads(printed.getvalue()), result=result)


def key_paths(value, path=""):
    if isinstance(value, dict):
        for key, each in value.items():
            yield f"{path}{key}"
            yield from key_paths(each, f"{path}{key}.")
    elif isinstance(value, list):
        for each in value:
            yield from key_paths(each, path)
