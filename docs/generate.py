"""Writes the API reference from the docstrings, and the messages' JSON Schema.

python docs/generate.py
"""

import ast
import inspect
import json
import re
import textwrap
from pathlib import Path

import hypnostream
from hypnostream import models
from hypnostream.streamer import messages, requests

DOCS = Path(__file__).parent
INTRODUCTION = """# API reference

Generated from the docstrings by `python docs/generate.py`.
[The Python interface](python.md) has examples.
"""
ABOUT = {
    hypnostream: "Every message also has these attributes:",
    models: "These follow scikit-learn's conventions. `X` is (rows, features) unless stated.",
}


def reference():
    parts = [INTRODUCTION]
    for package, about in ABOUT.items():
        parts += [f"## `{package.__name__}`\n", f"{about}\n"]
        if package is hypnostream:
            parts.append(markdown(inspect.getdoc(messages.Info.__base__)).partition(":\n\n")[2])
        for name in package.__all__:
            parts += [f"### `{name}`\n", *entry(package, name)]
    return "\n".join(parts)


def entry(package, name):
    value = getattr(package, name)
    if not (inspect.isclass(value) or inspect.isfunction(value)) or value.__name__ != name:
        return [alias_docstring(package, name)]
    parts = [markdown(inspect.cleandoc(value.__doc__))]
    constructor = value if inspect.isfunction(value) else value.__init__
    is_built_by_users = name != "Night"
    if inspect.isfunction(constructor) and is_built_by_users:
        parts.insert(0, f"```text\n{call(name, constructor)}\n```\n")
    if inspect.isclass(value):
        parts += filter(None, [members(value)])
    return parts


def members(kind):
    """A list of the documented methods and properties that the class itself defines."""
    lines = []
    for name, member in vars(kind).items():
        function = getattr(member, "fget", None) or getattr(member, "__func__", member)
        is_ours = inspect.isfunction(function) and function.__module__.startswith("hypnostream")
        if is_ours and function.__doc__ and not name.startswith("_"):
            title = name if isinstance(member, property) else call(name, function)
            lines.append(f"- `{title}`: {' '.join(function.__doc__.split())}\n")
    return "".join(["Members:\n\n", *lines]) if lines else ""


def call(name, function):
    """Its signature with the defaults, and without the annotations."""
    signature = inspect.signature(function)
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name not in ("self", "cls")
    ]
    text = str(inspect.Signature(parameters))
    text = re.sub(r"<function \S+ at \w+>|<factory>", "...", text)
    return textwrap.fill(name + text, 100, subsequent_indent="    ")


def markdown(docstring):
    """Turn each section's indented `name: text` lines into a list."""
    text = re.sub(r"\n {8,}", " ", docstring)
    text = re.sub(r"^(Parameters|Attributes):\n", r"\1:\n\n", text, flags=re.M)
    text = re.sub(r"^ {4}(\w+(?:, \w+)*): ", list_item, text, flags=re.M)
    return re.sub(r"(?<=[^\n])\n {4}(\S.*)\n", r"\n\n    \1\n\n", text) + "\n"


def list_item(found):
    return "- " + ", ".join(f"`{name}`" for name in found[1].split(", ")) + ": "


def alias_docstring(package, name):
    """The string that follows a type alias in its module."""
    stub = ast.parse(Path(package.__file__).with_suffix(".pyi").read_text("utf-8"))
    module = next(node.module for node in stub.body if name in (it.name for it in node.names))
    body = ast.parse(DOCS.parent.joinpath(*module.split(".")).with_suffix(".py").read_bytes()).body
    at = next(n for n, node in enumerate(body) if ast.unparse(node).startswith(f"{name}:"))
    return f"{body[at + 1].value.value}\n"


def schema(module=messages):
    return json.dumps(module.json_schema(), indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    (DOCS / "reference.md").write_bytes(reference().encode())
    (DOCS / "messages.schema.json").write_bytes(schema().encode())
    (DOCS / "control.schema.json").write_bytes(schema(requests).encode())
