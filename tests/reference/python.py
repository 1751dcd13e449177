"""The Python reference. Docstrings are Markdown, and are copied as they are.

Signatures come from the source text, since `inspect` prints them differently in each Python.
A member whose docstring begins with "Internal:" is left out.
"""

import ast
import importlib
import inspect
from collections.abc import Iterator
from typing import Any

from gammacore.errors import DongleError
from gammaprog.line.fixture import Display
from gammaprog.line.htf import GammaprogPlug
from gammaprog.optics.fitting.fit import Fit, FitTap
from gammaprog.optics.instruments.optics import Sample
from gammaprog.optics.ramp import Grey, Ramp
from gammaprog.optics.vcom.trim import Trimmed
from gammaprog.procedure.calls import Calibration, Programmed
from gammaprog.procedure.plan import BankCheck
from gammaprog.settings import Gamma
from gammaprog.sim.device import Store

Definition = ast.ClassDef | ast.FunctionDef

_MODULES = ["gammaprog", "gammaprog.curves", "gammaprog.line", "gammaprog.sim"]
# In no `__all__`, but a caller gets them or must imitate them.
_OTHER_TYPES = [
    BankCheck, Calibration, Display, Fit, FitTap, Gamma, Grey, Programmed, Ramp, Sample,
    Store, Trimmed,
]  # fmt: skip
_WIDTH = 96


def sections() -> Iterator[tuple[str, str, list[Any]]]:
    """Each title, its opening text, and its classes and functions."""
    for name in _MODULES:
        module = importlib.import_module(name)
        things = [getattr(module, each) for each in module.__all__]
        things.sort(key=lambda thing: (_is_error(thing), thing.__name__ != "Dongle"))
        yield f"Module {name}", inspect.getdoc(module) or "", things
    yield (
        "The OpenHTF plug",
        "Import it from `gammaprog.line.htf`. It needs the `openhtf` extra.",
        [GammaprogPlug],
    )
    yield (
        "Other types",
        "The functions above take or return these. You do not need to import them.",
        _OTHER_TYPES,
    )


def definition(thing: Any) -> Definition:
    (node,) = ast.parse(inspect.getsource(thing)).body
    assert isinstance(node, Definition)
    return node


def members(node: Definition) -> list[ast.FunctionDef]:
    """The methods and properties that the page shows."""
    return [
        each
        for each in (node.body if isinstance(node, ast.ClassDef) else [])
        if isinstance(each, ast.FunctionDef)
        and not each.name.startswith("_")
        and not docstring(each).startswith("Internal:")
    ]


def internal_names() -> Iterator[str]:
    """The members that work, and that the page leaves out on purpose."""
    for _, _, things in sections():
        for node in map(definition, things):
            for each in node.body:
                if isinstance(each, ast.FunctionDef) and each not in members(node):
                    yield f"{node.name}.{each.name}"


def docstring(node: Definition) -> str:
    return ast.get_docstring(node) or ""


def parameters(node: Definition) -> list[str]:
    """A function's arguments; or a class's own, or else its fields. Each is as in the source."""
    if isinstance(node, ast.FunctionDef):
        return _arguments(node.args)
    if node.name == "Dongle":  # which is made by `open`
        return []
    for each in node.body:
        if isinstance(each, ast.FunctionDef) and each.name == "__init__":
            return _arguments(each.args)
    fields = [each for each in node.body if isinstance(each, ast.AnnAssign)]
    given = [each for each in fields if "init=False" not in ast.unparse(each)]
    return [text for each in given if not (text := _field(each)).startswith("_")]


def blocks() -> Iterator[str]:
    for title, opening, things in sections():
        yield f"## {title}"
        yield opening
        yield ", ".join(f"[`{each.__name__}`](#{each.__name__.lower()})" for each in things)
        for thing in things:
            yield from _entry(thing)


def _entry(thing: Any) -> Iterator[str]:
    node = definition(thing)
    yield f"### {node.name}"
    if not _is_error(thing) and parameters(node):
        yield _signature(node)
    yield docstring(node)
    if _is_error(thing):
        yield _ancestry(thing)
    for member in members(node):
        yield f"#### {node.name}.{member.name}"
        yield _signature(member)
        yield docstring(member)


def _is_error(thing: Any) -> bool:
    return inspect.isclass(thing) and issubclass(thing, Exception)


def _ancestry(error: type[Exception]) -> str:
    bases = " and ".join(f"`{base.__name__}`" for base in error.__bases__)
    text = f"It is a subclass of {bases}."
    if issubclass(error, DongleError) and error is not DongleError:
        text += f" Its `code` is [`{error.code}`](troubleshooting.md#the-dongle-and-the-chip)."
    return text


def _signature(node: Definition) -> str:
    """Fenced as text, since the manual's `python` blocks are run."""
    result = ast.unparse(node.returns) if isinstance(node, ast.FunctionDef) and node.returns else ""
    if "property" in map(ast.unparse, node.decorator_list):
        text = f"{node.name}: {result}"
    else:
        given, end = parameters(node), f") -> {result}" if result else ")"
        text = f"{node.name}({', '.join(given)}{end}"
        if len(text) > _WIDTH:
            text = "\n".join([f"{node.name}(", *(f"    {each}," for each in given), end])
    return f"```text\n{text}\n```"


def _arguments(given: ast.arguments) -> list[str]:
    positional = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults
    words = [
        _with_default(argument, default)
        for argument, default in zip(positional, defaults, strict=True)
        if argument.arg not in ("self", "cls")
    ]
    if given.vararg:
        words.append(f"*{ast.unparse(given.vararg)}")
    elif given.kwonlyargs:
        words.append("*")
    words += map(_with_default, given.kwonlyargs, given.kw_defaults)
    if given.kwarg:
        words.append(f"**{ast.unparse(given.kwarg)}")
    return words


def _with_default(argument: ast.arg, default: ast.expr | None) -> str:
    return ast.unparse(argument) + _default(default)


def _field(node: ast.AnnAssign) -> str:
    kind = node.annotation
    if ast.unparse(kind).startswith("Annotated["):
        kind = kind.slice.elts[0]
    return f"{ast.unparse(node.target)}: {ast.unparse(kind)}{_default(node.value)}"


def _default(value: ast.expr | None) -> str:
    """A default that is not a plain value is shown as three dots."""
    if value is None:
        return ""
    return f" = {ast.unparse(value)}" if isinstance(value, ast.Constant | ast.Tuple) else " = ..."
