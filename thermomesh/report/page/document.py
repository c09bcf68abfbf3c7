"""The report as one web page."""

import pickle
from contextlib import suppress
from functools import cache, partial
from importlib.resources import files
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from thermomesh.report.content.blocks import Document
from thermomesh.report.page.embedding import data_url

_MOST_UNFOLDED = 1000


def write_page(path: Path, document: Document) -> None:
    template = _environment().get_template("report.html")
    path.write_bytes(template.render(document=document).encode("utf-8", "replace"))


class _Compiled(jinja2.FileSystemBytecodeCache):
    """Compiling the templates takes longer than the rest of a small report, so it is kept as Python keeps its own."""

    def __init__(self, folder: Path) -> None:
        super().__init__(str(folder), f"template-%s.jinja-{jinja2.__version__}")

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):  # an installation may be read-only
            Path(self.directory).mkdir(exist_ok=True)
            super().dump_bytecode(bucket)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(partial(_text, "templates")),
        bytecode_cache=_Compiled(Path(__file__).parent / "__pycache__"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "asset": partial(_text, "assets"),
        "kind": lambda block: type(block).__name__,
        "url": lambda picture: data_url(picture.data, picture.format),
        "at": lambda share: f"{100 * share:.2f}%",
        "most_unfolded": _MOST_UNFOLDED,
    }
    return environment


def _text(folder: str, name: str) -> str:
    return (files(__package__) / folder / name).read_text(encoding="utf-8")
