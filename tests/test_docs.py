"""Runs every example in the manual, page by page in an empty folder.

A fence with a title is written to that file. In a console fence each `$ allocate` line is run, and
the lines under it must appear in its output in order; `...` skips lines. Python fences are run.
"""

import re
import shlex
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def is_shown(expected, output):
    printed = iter(" ".join(line.split()) for line in output.splitlines())
    wanted = [" ".join(line.split()) for line in expected]
    return all(line in printed for line in wanted if line not in ("", "..."))


def run_console(text, command):
    for session in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        line, *expected = session.splitlines()
        program, *words = shlex.split(line, comments=True)
        assert program == "allocate", f"only allocate can be run; put this in a sh fence: {line}"
        run = command(*words)
        shown = is_shown(expected, run.err + run.out) or is_shown(expected, run.out + run.err)
        assert shown, f"$ {line}\n{run.err}{run.out}"
        assert run.status != 2 or set(expected) - {"", "..."}, f"$ {line}\n{run.err}"


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_examples_run_as_shown(page, command, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, title, text in FENCE.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "console":
            capsys.readouterr()
            run_console(text, command)
        elif language == "python":
            exec(compile(text, page_name(page), "exec"), namespace)
        elif language == "yaml":
            assert yaml.compose(text) is not None


@pytest.mark.parametrize("page", [*PAGES, *ROOT.glob("case_studies/*/README.md")], ids=page_name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_an_example_that_prints_something_else_is_caught():
    assert is_shown(["a", "...", "c  d"], "a\nb\nc d")
    assert not is_shown(["c", "a"], "a\nb\nc")


def test_the_modules_that_the_contributors_page_names_are_there():
    text = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:\w+/)+[\w.]+)`", text)
    assert len(paths) > 10
    assert [p for p in paths if not ((ROOT / p).exists() or (ROOT / "allocate" / p).exists())] == []
