"""The whole JSON of every frozen run, starter and case study, to show what a change moves.

python -m tests.compatibility.whole record before.json
python -m tests.compatibility.whole diff before.json
"""

import io
import json
import math
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

from allocate.cli.main import main
from tests.compatibility.runs import RUNS, STUDIES, outcome

ROOT = Path(__file__).parents[2]
COMMANDS = ("evaluate", "compare --draws 50")


def printed_json(words):
    printed = io.StringIO()
    with chdir(ROOT), redirect_stdout(printed), redirect_stderr(io.StringIO()):
        status = main([*words, "--json"])
    return {"exit": status} | (json.loads(printed.getvalue()) if status != 2 else {})


def answers():
    found = {run: {"exit": outcome(run).status, **outcome(run).facts} for run in RUNS}
    folders = (STUDIES, ROOT / "allocate" / "examples", ROOT / "case_studies")
    for path in sorted(path for folder in folders for path in folder.rglob("*.yaml")):
        name = path.relative_to(ROOT).as_posix()
        for command in COMMANDS:
            found[f"{command} {name}"] = printed_json([*command.split(), name])
    return found


def differences(before, after, path=""):
    """Each value that has moved or gone. A key that is new is no difference."""
    if isinstance(before, dict) and isinstance(after, dict):
        for key, value in before.items():
            yield from differences(value, after.get(key, "(gone)"), f"{path}.{key}")
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for position, pair in enumerate(zip(before, after, strict=True)):
            yield from differences(*pair, f"{path}[{position}]")
    elif before != after:
        numbers = isinstance(before, float) and isinstance(after, float)
        if not (numbers and math.isclose(before, after, rel_tol=1e-9)):
            yield f"{path[1:]}: {before!r:.200} -> {after!r:.200}"


if __name__ == "__main__":
    action, file = sys.argv[1], Path(sys.argv[2]).resolve()
    if action == "record":
        file.write_text(json.dumps(answers(), indent=1), encoding="utf-8")
    else:
        moved = list(differences(json.loads(file.read_text(encoding="utf-8")), answers()))
        print("\n".join(moved) or "Nothing has moved.")
        sys.exit(bool(moved))
