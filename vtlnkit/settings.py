"""The base of every settings class. The recipe schema is composed of its subclasses."""

import ast
import inspect
import textwrap
from itertools import pairwise

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """Frozen, and strict about keys. The docstring under a field is its reference text."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
    )


def descriptions(model: type[BaseModel]) -> dict[str, str]:
    """The docstring under each field. A subclass that only changes a default keeps its base's.

    pydantic can read them too, but it would parse the source at every start.
    """
    found = {}
    for owner in reversed(model.__mro__):
        if issubclass(owner, Settings):
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
            for pair in pairwise(ast.iter_child_nodes(definition)):
                match pair:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = " ".join(text.split())
    return {name: found[name] for name in model.model_fields if name in found}
