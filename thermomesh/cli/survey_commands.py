"""The commands on a survey file and on its results: `run`, `view`, `init`, `pick` and `simulate`."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path, PureWindowsPath
from typing import Any

import thermomesh
from thermomesh.cli.flags import add_cache_flags, arguments
from thermomesh.cli.output import (
    print_figures,
    print_json,
    print_note,
    print_table,
    progress_bars,
)
from thermomesh.cli.report_flags import add_report_flags, report_arguments
from thermomesh.report.parts_table import figure, part_rows

_MOST_SKIPPED, _MOST_HOT = 10, 10
_SPAN = {"from m": ("start_m", 2), "to m": ("end_m", 2)}
_HOT_STRETCH = _SPAN | {"peak C": ("peak_c", 1), "excess W": ("excess_w", 1)}
_SECTION = _SPAN | {
    "range m": ("range_m", 2),
    "across px": ("width_px", 0),
    "raw C": ("mean_apparent_c", 1),
    "surface C": ("mean_temperature_c", 1),
    "W/m": ("heat_loss_w_per_m", 1),
    "loss W": ("heat_loss_w", 0),
}
_LINE = {"length m": ("length_m", 0), "unseen m": ("unseen_m", 0), "usual W/m": ("usual_w_per_m", 0)}
_HOT_ON_ROUTE = {
    "from m": ("from_m", 1),
    "to m": ("to_m", 1),
    "W/m": ("heat_loss_w_per_m", 0),
    "excess W": ("excess_w", 0),
    "latitude": ("latitude_deg", 6),
    "longitude": ("longitude_deg", 6),
}
_REFERENCE = {
    "read": ("observed", 2),
    "before": ("before", 2),
    "after": ("after", 2),
    "residual": ("residual", 2),
}
_TRUTH = {"area m2": ("area_m2", 2), "true C": ("mean_temperature_c", 1), "true loss W": ("heat_loss_w", 1)}


def run_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("survey", metavar="SURVEY", help="the survey file (TOML)")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add("--skip-bad-frames", action="store_true", help="go on without frames that cannot be used")
    add_cache_flags(parser)
    add_report_flags(parser, year=False)


def run(args: Namespace) -> None:
    from thermomesh.api.run import overruled, run_into
    from thermomesh.runtime.workers import workers_for

    survey = overruled(args.survey, args.skip_bad_frames, report_arguments(args).get("report"))
    with (
        progress_bars() as progress,
        workers_for(progress, args.cache, args.scheduler, writes=True) as workers,
    ):
        summary = run_into(survey, Path(args.out), workers)[2]
    if args.json:
        return print_json(summary)
    print_summary(summary, args.out)


def print_summary(summary: dict[str, Any], out: str) -> None:
    """A pipe's sections and hot stretches, the parts, the fit of the outline and the warnings."""
    if sections := summary.get("sections"):
        print_figures("frame", _SECTION, [(PureWindowsPath(row["file"]).name, row) for row in sections])
    pipes = {name: part.get("pipe", {}) for name, part in summary["parts"].items()}
    if route := summary.get("route"):
        print_figures("line", _LINE, [(row["line"], row) for row in route["lines"]])
        if route["hot_stretches"]:
            ranked = [(row["line"], row) for row in route["hot_stretches"]]
            print_figures("hot stretch of", _HOT_ON_ROUTE, ranked, _MOST_HOT)
    elif hot := [(name, row) for name, pipe in pipes.items() for row in pipe.get("hot_stretches", ())]:
        print_figures("hot stretch of", _HOT_STRETCH, hot)
    rows = part_rows(summary)
    print_table(rows, "<" + ">" * len(rows[0]))
    print()
    if adjustment := summary.get("adjustment"):
        _print_adjustment(adjustment)
    if fits := [fit for shot in summary["shots"] if (fit := shot["outline_agreement"]) is not None]:
        shares = " to ".join(dict.fromkeys(figure(100 * end(fits), 0) for end in (min, max)))
        frames = "frames" if len(fits) > 1 else "frame"
        print_note("fit", f"{shares} % of the model's outline lies on edges in the {frames}")
    print_note("warning", *summary["warnings"])
    if advice := (summary.get("uncertainty") or {}).get("next_reference"):
        print_note("next", advice["text"])
    print_note("results", f"{out} (summary.json lists the {len(summary['assumptions'])} assumptions)")


def _print_adjustment(adjustment: dict[str, Any]) -> None:
    if rows := [(f"{row['name']}, {row['unit']}", row) for row in adjustment["observations"]]:
        print_figures("reference", _REFERENCE, rows)
    found = [
        f"{own['name']} {own['after']:.3g} +-{own['after_plus_minus']:.2g} {own['unit']}".strip()
        for own in adjustment["unknowns"]
        if own["determined"]
    ]
    if offsets_k := [frame["offset_k"] for frame in adjustment["frames"]]:
        found.append(f"frames' offsets {min(offsets_k):.1f} to {max(offsets_k):.1f} K")
    print_note("adjusted", "; ".join([f"from {figure(adjustment['unadjusted_heat_loss_w'], 1)} W", *found]))


def view_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", help="the results of run, pipe, wall or flight")
    others = "temperature_c, apparent_c, correction_k, view_angle_deg, sky_view, ambient_total_c or u_w_m2k"
    add("--field", default="flux_w_m2", metavar="NAME", help=f"flux_w_m2 (the default), {others}")
    add("--screenshot", metavar="FILE.png", help="write a picture; needs no display")
    add("--glb", metavar="FILE.glb", help="write the coloured model; needs no PyVista")


def view(args: Namespace) -> None:
    done = arguments(args, without=["folder"])
    if args.glb is not None:
        done |= thermomesh.export_glb(args.folder, args.glb, field=args.field)
    if args.screenshot is not None or args.glb is None:
        thermomesh.view_results(args.folder, field=args.field, screenshot=args.screenshot)
    if args.json:
        return print_json(done)
    if args.glb is not None:
        print_note("model", f"{args.glb} (coloured by {args.field} from {done['low']:g} to {done['high']:g})")
    if args.screenshot:
        print_note("picture", args.screenshot)


def init_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", default=".", metavar="FOLDER", help="where the frames are (default: here)")
    add("--model", metavar="FILE", help="the model, if there are several or it lies elsewhere")


def init(args: Namespace) -> None:
    with progress_bars() as progress:
        found = thermomesh.init_survey(args.folder, model=args.model, progress=progress)
    if args.json:
        return print_json(found)
    skipped = [f"{name}: {reason}" for name, reason in found["skipped"].items()]
    if len(skipped) > _MOST_SKIPPED:
        skipped[_MOST_SKIPPED:] = [f"{len(skipped) - _MOST_SKIPPED} more, listed in the survey file"]
    print_note("written", found["survey"])
    print_note(
        "model", f"{found['model']} (parts: {len(found['parts'])})" if found["model"] else "none found"
    )
    print_note("frames", str(len(found["frames"])))
    print_note("left out", *skipped)
    print_note("to fill in", ", ".join(found["to_fill"]))
    print_note("next", "fill those in, in an editor or by clicks with `thermomesh pick` on the survey file")


def pick_flags(parser: ArgumentParser) -> None:
    what = "a frame, a folder of frames or a survey file (default: drop the frames on the page)"
    parser.add_argument("survey", nargs="?", metavar="FRAME|FOLDER|SURVEY", help=what)
    parser.add_argument("--port", type=int, default=0, help="the port on 127.0.0.1 (default: a free one)")
    parser.add_argument("--no-browser", action="store_true", help="print the address, and open nothing")


def pick(args: Namespace) -> None:
    def tell(url: str) -> None:
        if args.json:
            print_json({"url": url})
        else:
            print(f"Open {url}\nPress Finish on the page, or Ctrl-C here, to stop.")
        sys.stdout.flush()

    if sys.stderr.isatty():
        print("Reading the files...", file=sys.stderr)
    try:
        thermomesh.pick_points(args.survey, port=args.port, open_browser=not args.no_browser, on_ready=tell)
    except KeyboardInterrupt:
        print("thermomesh: stopped; your work is in the survey file.", file=sys.stderr)


def simulate_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("survey", metavar="SURVEY", help="a survey file with a [simulate] table")
    add("--out", required=True, metavar="DIR", help="the folder for the frames and their survey")


def simulate(args: Namespace) -> None:
    with progress_bars() as progress:
        truth = thermomesh.simulate(args.survey, args.out, progress=progress)
    if args.json:
        return print_json(truth)
    print_figures("part", _TRUTH, list(truth["parts"].items()))
    print_note("warning", *truth["warnings"])
    print_note("synthetic frames", f"{args.out} (run its survey.toml to see what they would tell)")
