"""The `thermomesh` command.

A command NAME is two functions of a module here: `NAME_flags(parser)` and `NAME(args)`. They reach the library
through the package's lazy names, so that `--help` does not wait for NumPy.
"""

import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence

from thermomesh._version import __version__
from thermomesh.cli.parser import Parser
from thermomesh.errors import InputError
from thermomesh.runtime.memory import refusing_when_full, reuse_freed_memory

COMMANDS = {
    "run": "turn a survey into heat loss",
    "pipe": "heat loss of a pipe from one frame and its diameter",
    "wall": "heat loss of a wall or a roof from one frame and its four corners",
    "flight": "heat loss along the pipes under a drone's flight, with a map",
    "view": "show results on the model in a window, or write a picture or a coloured GLB",
    "init": "write a commented survey file for the frames and the model in a folder",
    "pick": "from frames to a report by clicks, in a browser",
    "info": "show what a camera file holds",
    "viewfactors": "sky and ground view of each triangle of a model",
    "ambient": "equivalent ambient temperature of a tilted surface in the open",
    "materials": "list the built-in surfaces",
    "sky": "the sky lines of a survey, from frames, readings or an estimate",
    "emissivity": "emissivity from a contact reading, a tape or an isothermal cylinder",
    "uvalue": "U-value and dew point of a wall from typed readings",
    "scan": "mesh a point cloud, fit a pipe to it, register or simplify a scan",
    "simulate": "render the synthetic frames that a survey's cameras would take",
}
_MODULES = {
    "survey_commands": ("run", "view", "init", "pick", "simulate"),
    "frame_commands": ("pipe", "wall"),
    "flight_command": ("flight",),
    "file_commands": ("info", "viewfactors", "scan"),
    "calculators": ("ambient", "materials", "sky", "emissivity", "uvalue"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if argv is None:  # the process is ours
        _start_lightly()
    words = list(sys.argv[1:] if argv is None else argv)
    parser = Parser(prog="thermomesh", description="Heat loss from thermograms.")
    parser.add_argument("--version", action="version", version=f"thermomesh {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        # No abbreviations: a flag added later would break a script that relied on one.
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if name in words[:1]:
            home = next(module for module, names in _MODULES.items() if name in names)
            module = importlib.import_module(f"thermomesh.cli.{home}")
            getattr(module, f"{name}_flags")(command)
            command.add_argument("--json", action="store_true", help="print JSON alone")
            command.set_defaults(execute=getattr(module, name))
    args = parser.parse_args(words)
    try:
        with refusing_when_full():
            args.execute(args)
    except InputError as error:
        print(f"thermomesh: error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        return 1
    except KeyboardInterrupt:
        print("thermomesh: stopped; earlier results are as they were.", file=sys.stderr)
        return 130
    return 0


def _start_lightly() -> None:
    # Most objects here are modules' own and never die, so searching them for cycles is wasted, at exit too.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # A run keeps BLAS to one thread. The others would only spin, for a tenth of a second after each copy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would search every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # A thread that is back from NumPy or Embree would wait 5 ms for one that runs Python.
    sys.setswitchinterval(0.0005)
    reuse_freed_memory()
