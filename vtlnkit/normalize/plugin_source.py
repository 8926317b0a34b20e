"""A digest of the code of a user's own normaliser, so that editing it builds its stages again."""

import ast
import hashlib
import inspect
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType


@cache
def source_digest(method: type) -> str | None:
    """None for a built-in method, whose `version` tells when its results change.

    It covers the modules of the class and of its bases, and the user's own modules that those
    import, directly or not. Comments and layout do not count. Installed libraries and data files
    are not covered. The result is cached, because a later edit does not change the loaded code.
    """
    own = [base for base in method.__mro__ if _package(base.__module__) != "vtlnkit"]
    if method not in own:
        return None
    digest, package = hashlib.sha256(), _package(method.__module__)
    pending, seen = [base.__module__ for base in own], set[str]()
    while pending:
        name = pending.pop(0)
        if name not in seen and (file := _users_file(name, package)):
            seen.add(name)
            tree = ast.parse(file.read_bytes())
            digest.update(ast.dump(tree).encode())
            pending += _imports(tree, name if file.stem == "__init__" else name.rpartition(".")[0])
    # A class that was typed into a notebook has no file.
    for base in (base for base in own if base.__module__ == method.__module__ not in seen):
        for function in filter(inspect.isfunction, vars(base).values()):
            digest.update(repr(list(_instructions(function.__code__))).encode())
    return digest.hexdigest()[:16]


def _package(module: str) -> str:
    return module.partition(".")[0]


def _users_file(module: str, package: str) -> Path | None:
    """The module's source, if it is of the plug-in's package or of no installed library."""
    top = _package(module)
    if top == "vtlnkit" or top in sys.stdlib_module_names:
        return None
    # Looking a module up imports its package, so a library is told by its top module alone.
    if top != package and {"site-packages", "dist-packages"} & {*_source_of(top).parts}:
        return None
    file = _source_of(module)
    return file if file.suffix == ".py" and file.is_file() else None


def _source_of(module: str) -> Path:
    """An empty path if there is no such module. One that a function imports may not be loaded."""
    if module in sys.modules:
        return Path(getattr(sys.modules[module], "__file__", None) or "")
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):
        return Path()
    return Path((spec and spec.origin) or "")


def _imports(tree: ast.Module, parent: str) -> Iterator[str]:
    """The names of the modules that the code may import. Some of them are no modules."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (parent or not node.level):
            name = resolve_name("." * node.level + (node.module or ""), parent)
            yield from (name, *(f"{name}.{alias.name}" for alias in node.names))


def _instructions(code: CodeType) -> Iterator[object]:
    yield from (code.co_code, code.co_names)
    for constant in code.co_consts:
        yield from _instructions(constant) if isinstance(constant, CodeType) else [constant]
