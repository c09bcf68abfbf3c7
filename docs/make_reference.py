"""Write reference.md from the signatures and docstrings of the public names.

python docs/make_reference.py
"""

import ast
import dataclasses
import importlib
import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path

PAGE = Path(__file__).with_name("reference.md")
PACKAGES = ["thermomesh", *(f"thermomesh.{name}" for name in ("geom", "projection", "emissivity", "heat"))]
HEAD = """# Reference

Every public name. [Python](python.md) and [the library](library.md) show them in use, and [the glossary](glossary.md)
explains the words. `Floats`, `Ints` and `Bools` are NumPy arrays. A member that is not listed here is not public.

`python docs/make_reference.py` writes this page from the docstrings.
"""

# Members that have no underscore because other modules use them, but that are no promise.
INTERNAL = {
    "Emissivity": "at",
    "Environment": "band_signals total_powers_w_m2 unknown_k",
    "Lens": "cone_rad fold_radius pixel_rays sides",
    "Mesh": "of_one_part select turn",
    "PartResult": "of",
    "ViewFactors": "row_blocks",
    "Views": "blank quality",
}
# Classes whose docstring says all that is public of them.
OPAQUE = {"InputError", "Surface"}
FIELDS = r"(?:[a-z_0-9]+, )*[a-z_0-9]+: "


def prose(docstring):
    """A docstring as Markdown: a sentence that starts with `name: ` becomes an item of a list."""
    lines, listing = [""], False
    for line in re.sub(rf"[.;] (?={FIELDS})", ".\n", inspect.cleandoc(docstring or "")).splitlines():
        field = re.match(FIELDS, line) if lines[-1][-1:] in ("", ".", ":") else None
        if field:
            lines += [""] * bool(lines[-1] and not listing)
            names = ", ".join(f"`{name}`" for name in field[0][:-2].split(", "))
            line, listing = f"- {names}: {line[field.end() :]}", True
        elif listing and (not line or (lines[-1].endswith(".") and line[0].isupper())):
            lines += [""] * bool(line)
            listing = False
        elif listing:
            line = f"  {line}"
        lines.append(line)
    return "\n".join(lines).strip()


def call(name, function):
    """The arguments with their defaults, and the returned type as the source spells it."""
    arguments = [
        argument.replace(annotation=argument.empty)
        for argument in inspect.signature(function).parameters.values()
        if argument.name not in ("self", "cls") and not argument.name.startswith("_")
    ]
    text = f"{name}{inspect.Signature(arguments)}"
    if inspect.isclass(function):
        return text
    returned = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0].returns
    return f"{text} -> {ast.unparse(returned).strip(chr(39))}"


def members(owner):
    """A list item for each public method and property that the class itself defines."""
    plain = []
    for name, member in vars(owner).items():
        if name.startswith(("_", "model_")) or name in INTERNAL.get(owner.__name__, "").split():
            continue
        if isinstance(member, property | cached_property):
            title = f".{name}"
        elif isinstance(member, classmethod):
            title = call(f"{owner.__name__}.{name}", member.__func__)
        elif inspect.isfunction(member):
            title = call(f".{name}", member)
        else:
            continue
        if member.__doc__:
            yield f"- `{title}`<br>{' '.join(member.__doc__.split())}"
        else:
            plain.append(f"`{title}`")
    if plain:
        yield f"- {', '.join(plain)}"


def entry(prefix, name, thing):
    yield f"### {prefix}{name}"
    # A result that is a pydantic model is read and never built, so it has its fields in place of a signature.
    fields = getattr(thing, "model_fields", ()) if name != "Survey" else ()
    if name == "Survey":
        thing.model_rebuild()  # its signature lists the tables only once it is built
    if name not in OPAQUE and not fields:
        wrapped = textwrap.fill(call(name, thing), 110, subsequent_indent="    ", break_on_hyphens=False)
        yield f"```\n{wrapped}\n```"
    # A dataclass with no docstring gets its signature as one.
    if not (dataclasses.is_dataclass(thing) and thing.__doc__.startswith(f"{name}(")):
        yield prose(thing.__doc__)
    if fields:
        yield textwrap.fill(f"Fields: {', '.join(f'`{field}`' for field in fields)}.", 120)
    if inspect.isclass(thing) and name not in OPAQUE and (items := "\n".join(members(thing))):
        yield f"Methods and properties:\n\n{items}"


def reference():
    rows, blocks = ["| package | names |", "|---|---|"], []
    for package in map(importlib.import_module, PACKAGES):
        names = sorted((name for name in package.__all__ if name != "__version__"), key=str.lower)
        prefix = package.__name__.rpartition(".")[2] + "."
        links = (f"[{name}](#{prefix[:-1]}{name.lower()})" for name in names)
        rows.append(f"| `{package.__name__}` | {', '.join(links)} |")
        blocks += [f"## {package.__name__}", package.__doc__.splitlines()[0].split(". ")[0].rstrip(".") + "."]
        for name in names:
            blocks += entry(prefix, name, getattr(package, name))
    return "\n\n".join(filter(None, [HEAD.strip(), "\n".join(rows), *blocks])) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
