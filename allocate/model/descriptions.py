"""The meaning of each key, from the docstring under its field.

Pydantic can attach these itself, but it parses the source as each class is defined, which would
slow the start of every command. Only the schema, the template and the reference need them.
"""

import ast
import inspect
from functools import cache
from itertools import pairwise

from pydantic import BaseModel, RootModel


def key_descriptions(model: type[BaseModel]) -> dict[str, str]:
    """By the key as a study spells it."""
    if issubclass(model, RootModel):
        return {}
    ours = [base for base in reversed(model.__mro__) if base.__module__.startswith("allocate.")]
    texts = {name: text for base in ours for name, text in _docstrings(base).items()}
    fields = model.model_fields
    return {fields[name].alias or name: text for name, text in texts.items() if name in fields}


@cache
def _docstrings(kind: type) -> dict[str, str]:
    (definition,) = ast.parse(inspect.getsource(kind)).body
    assert isinstance(definition, ast.ClassDef)
    texts = {}
    for statements in pairwise(definition.body):
        match statements:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                texts[name] = inspect.cleandoc(text)
    return texts
