from pathlib import Path

from docs.generators import commands, coverage, diagnostics, keys, python, validation

for module in (keys, commands, coverage, diagnostics, python, validation):
    name = module.__name__.rpartition(".")[2]
    (Path(__file__).parent.parent / "reference" / f"{name}.md").write_text(module.text(), "utf-8")
