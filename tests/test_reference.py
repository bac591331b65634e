"""The generated pages say what the code says."""

import re
from pathlib import Path

import pytest

from docs.generators import commands, coverage, diagnostics, keys, python

REFERENCE = Path(__file__).parent.parent / "docs" / "reference"


@pytest.mark.parametrize(
    "generator", [commands, coverage, diagnostics, keys, python], ids=lambda each: each.__name__
)
def test_the_page_is_current(generator):
    page = REFERENCE / f"{generator.__name__.rpartition('.')[2]}.md"
    assert page.read_text(encoding="utf-8") == generator.text(), "run make docs"


def test_every_key_has_a_meaning():
    assert [(model, row[0]) for model, rows in keys.sections() for row in rows if not row[3]] == []


def test_diagnostic_codes_are_listed_in_kebab_case():
    assert "| `unused-component` | warning | signer |" in diagnostics.text()
    assert "| `not-significant` | warning | signer |" in diagnostics.text()
    assert [c for c in diagnostics.codes() if not re.fullmatch(r"[a-z]+(-[a-z0-9]+)*", c)] == []
