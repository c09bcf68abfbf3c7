"""The commands that work out what to type in: `ambient`, `materials`, `sky`, `emissivity` and `uvalue`.

All that `sky` and `emissivity` print is TOML, so that the notes are pasted into the survey with the figures.
"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import thermomesh
from thermomesh.cli.flags import add_camera_flags, add_number, arguments, call, cloud_pct, number_or_name
from thermomesh.cli.output import print_json, print_notes, print_table
from thermomesh.report.parts_table import figure
from thermomesh.wildcards import matching, only_match

_SKY_FLAGS = {
    "air_c": "--air",
    "pitch_deg": "--pitch",
    "humidity_pct": "--humidity",
    "cloud_pct": "--cloud",
    "calibrated_from_c": "--calibrated-from",
    "readings:": "--reading:",
}
# flag, argument, placeholder, help
_SURFACE_READINGS = (
    ("--reflected", "reflected_c", "C", "what the surface mirrors: the reading of crumpled foil on it"),
    ("--apparent", "apparent_c", "C", "the reading of the bare surface, for a spot"),
    ("--contact", "contact_c", "C", "its true temperature, from a contact thermometer"),
    ("--tape", "tape_c", "C", "or the reading of a tape on it"),
    ("--tape-emissivity", "tape_emissivity", "E", "default 0.96"),
    ("--normal", "normal_emissivity", "E", "or, for a cylinder, its emissivity seen square-on"),
)


def ambient_flags(parser: ArgumentParser) -> None:
    number = partial(add_number, parser)
    number("--air", "air_c", "C", required=True)
    either = parser.add_mutually_exclusive_group(required=True)
    add_number(either, "--sky", "sky_c", "C", "as the camera reads it at emissivity 1")
    either.add_argument("--sky-profile", metavar="FILE", help="rows of zenith angle and Celsius")
    number("--ground", "ground_c", "C", required=True)
    number("--tilt", "tilt_deg", "DEG", "0 faces up, 90 is a wall", required=True)
    number("--band", "band_um", "UM", "default: 7.5 13", nargs=2, default=(7.5, 13.0))
    number("--longwave", "sky_longwave_w_m2", "W_M2", "the sky's irradiance, from a pyrgeometer")
    parser.add_argument(
        "--plot", metavar="FILE.png", help="draw both temperatures against tilt (PNG, SVG or PDF)"
    )


def ambient(args: Namespace) -> None:
    from thermomesh.api.ambient import weather_slips

    given = arguments(args, without=["plot"])
    found = thermomesh.equivalent_ambient(**given)
    for text in weather_slips(args.air_c, args.ground_c, args.sky_c):
        print(f"warning: {text}", file=sys.stderr)
    if args.plot is not None:
        thermomesh.draw_ambient(args.plot, **given)
    if args.json:
        return print_json(found)
    band = f"in the band {args.band_um[0]:g} to {args.band_um[1]:g} um"
    in_band = [band, f"{figure(found['ambient_band_c'])} C", "the camera's reflected temperature"]
    total = ["over the whole spectrum", f"{figure(found['ambient_total_c'])} C", "for the radiative loss"]
    print_table([in_band, total], "<><")


def materials_flags(parser: ArgumentParser) -> None:
    parser.epilog = "--json adds the source of each figure."


def materials(args: Namespace) -> None:
    built_in = thermomesh.built_in_materials()
    if args.json:
        return print_json({"materials": built_in})
    rows = [["name", "emissivity", "range", "angular", "specularity", "roughness", "surface"]]
    for name, entry in built_in.items():
        span = "-".join(figure(end, 2) for end in entry["emissivity_range"])
        normal, specularity = figure(entry["emissivity"], 3), figure(entry["specularity"])
        rows.append(
            [
                name,
                normal,
                span,
                entry["angular"],
                specularity,
                figure(entry["roughness"], 2),
                entry["description"],
            ]
        )
    print_table(rows, "<>><>>")
    print("\nTypical values at normal incidence for a long-wave camera. Measure bare metal on site.")


def sky_flags(parser: ArgumentParser) -> None:
    number = partial(add_number, parser)
    parser.add_argument(
        "frames", nargs="*", metavar="FRAME", help="thermograms of the sky, camera not rolled"
    )
    number("--air", "air_c", "C", "air temperature", required=True)
    number("--pitch", "pitch_deg", "DEG", "of each frame's centre, above level", nargs="+", default=())
    number("--calibrated-from", "calibrated_from_c", "C", "the low end of the camera's calibrated range")
    add_camera_flags(parser)
    spots = parser.add_argument_group("from spot readings, at emissivity 1 and distance 0")
    either = spots.add_mutually_exclusive_group()
    add_number(either, "--reading", "readings", ("ZENITH_DEG", "C"), "may repeat", nargs=2, action="append")
    either.add_argument("--readings", type=Path, metavar="FILE.csv", help="rows of zenith_deg, sky_c")
    add = parser.add_argument_group("with no reading: an estimate").add_argument
    add("--humidity", dest="humidity_pct", type=float, metavar="PCT", help="relative humidity")
    add("--cloud", metavar="PCT", help="of the sky that is covered: 60, 60%% or 0.6 (default 0)")


def sky(args: Namespace) -> None:
    given = arguments(args, without=["cloud"])
    given["frames"] = [name for word in args.frames for name in matching(word)]
    given["cloud_pct"] = cloud_pct(args.cloud, bare_one_pct=100.0)
    found = call(thermomesh.measure_sky, given, _SKY_FLAGS)
    if given["cloud_pct"] == 1 and args.cloud.endswith("%"):  # with its sign, it is no fraction
        found["warnings"] = [text for text in found["warnings"] if "looks like a fraction" not in text]
    if args.json:
        return print_json(found)
    print_notes(found, "# ")
    estimated = found["source"] == "estimate"
    unread = "  # estimated" if estimated else "  # extrapolated"
    print("sky_profile = [  # zenith_deg, celsius")
    for (angle_deg, sky_c), measured in zip(found["sky_profile"], found["measured"], strict=True):
        print(f"    [{angle_deg:5}, {figure(sky_c):>5}],{'' if measured else unread}")
    print("]")
    if found["sky_longwave_w_m2"] is not None:
        print(f"sky_longwave_w_m2 = {found['sky_longwave_w_m2']}{unread if estimated else ''}")


def emissivity_flags(parser: ArgumentParser) -> None:
    parser.epilog = "Readings are the camera's, at emissivity 1 and distance 0."
    parser.add_argument("frame", nargs="?", metavar="FRAME", help="a cylinder at one temperature")
    for flag, key, placeholder, text in _SURFACE_READINGS:
        add_number(parser, flag, key, placeholder, text, required=flag == "--reflected")
    sides = "two pixels on one side of the cylinder, then two on the other"
    add_number(parser, "--edges", "edges", ("COLUMN", "ROW") * 4, sides, nargs=8)
    add_camera_flags(parser)
    number = partial(add_number, parser.add_argument_group("a spot's uncertainty; each is a 95 % half-width"))
    number("--camera-tolerance", "tolerances.camera_k", "K", "the offset that all readings share (default 2)")
    number("--reading-tolerance", "tolerances.reading_k", "K", "what differs between readings (default 0.2)")
    number("--reflected-tolerance", "tolerances.reflected_k", "K", "default 1")
    number("--contact-tolerance", "tolerances.contact_k", "K", "default 0.5")
    number("--tape-tolerance", "tolerances.tape_emissivity", "E", "of the tape's emissivity (default 0.02)")


def emissivity(args: Namespace) -> None:
    given = arguments(args)
    given["frame"] = args.frame and only_match(args.frame)
    given["edges"] = args.edges and [[args.edges[k : k + 2], args.edges[k + 2 : k + 4]] for k in (0, 4)]
    found = call(thermomesh.measure_emissivity, given, {key: flag for flag, key, _, _ in _SURFACE_READINGS})
    if args.json:
        return print_json(found)
    print_notes(found, "# ")
    print(f"# The surface is at {figure(found['surface_c'])} C.")
    if "angular" not in found:
        causes = ", ".join(f"{name.replace('_', ' ')} {size:.3f}" for name, size in found["causes"].items())
        print(f"emissivity = {found['emissivity']:.3f}")
        print(f"emissivity_tolerance = {min(found['plus_minus'], 0.5):.3f}  # {causes}")
        return
    shapes = ", ".join(f"{name} {misfit:.3f}" for name, misfit in found["misfit"].items())
    print(f"# RMS departure from the built-in shapes: {shapes}.")
    print("angular = [  # angle_deg, emissivity")
    for angle_deg, value in found["angular"]:
        print(f"    [{angle_deg:4}, {value:.4f}],")
    print("]")


def uvalue_flags(parser: ArgumentParser) -> None:
    number = partial(add_number, parser)
    number("--inside", "inside_c", "C", "inside air temperature", required=True)
    number("--outside", "outside_c", "C", "outside air temperature", required=True)
    number("--inner-surface", "inner_surface_c", "C", "true temperature of the inner surface", required=True)
    number("--outer-surface", "outer_surface_c", "C", "gives the resistance and, with --wind, U from outside")
    number("--emissivity", "emissivity", "E", "of the inner surface, at normal incidence (default 0.94)")
    number("--outer-emissivity", "outer_emissivity", "E", "the same for the outer surface (default 0.94)")
    number("--height", "height_m", "M", "of the wall (default 2.5)")
    number("--humidity", "humidity_pct", "PCT", "relative humidity inside; gives the dew point")
    number("--wind", "wind_m_s", "M_S", "wind speed at the wall")
    number(
        "--inside-radiant", "inside_radiant_c", "C", "of the room's other surfaces (default: the inside air)"
    )
    number(
        "--outside-radiant",
        "outside_radiant_c",
        "C",
        "ambient_total_c from `ambient` (default: the outside air)",
    )
    for side, default in (("inner", "wall_indoor"), ("outer", "auto")):
        text = f"a correlation, or W/(m2 K) (default {default})"
        parser.add_argument(f"--{side}-convection", type=number_or_name, metavar="NAME|H", help=text)
    number("--thickness", "thickness_m", "M", "of the wall; with --outer-surface gives its conductivity")
    number("--design-outside", "design_outside_c", "C", "gives the inner surface at this outside temperature")

    group = parser.add_argument_group("the 95 % intervals; each tolerance is a plus-or-minus")
    add, number = group.add_argument, partial(add_number, group)
    number("--surface-tolerance", "tolerances.surface_k", "K", "default 2, a camera's rated accuracy")
    number("--air-tolerance", "tolerances.air_k", "K", "default 0.5")
    number("--radiant-tolerance", "tolerances.radiant_k", "K", "default 2")
    number("--emissivity-tolerance", "tolerances.emissivity", "E", "default 0.03")
    number("--wind-tolerance", "tolerances.wind_m_s", "M_S", "default 0.5")
    number("--convection-tolerance", "tolerances.convection_pct", "PCT", "default 25")
    meaning = "a tolerance is a limit if rectangular (the default), a 95 %% half-width if normal"
    add("--distribution", choices=("rectangular", "normal"), default="rectangular", help=meaning)
    add("--draws", type=int, default=1_000_000, metavar="N", help="default a million")
    add("--seed", type=int, default=0, metavar="N", help="default 0")


def uvalue(args: Namespace) -> None:
    found = thermomesh.u_value(**arguments(args))
    if args.json:
        return print_json(found)
    print_table([["", "", "", "95 % interval"], *_u_value_rows(found)], "<>")
    print()
    shares = found["variance_shares"].items()
    if largest := [f"{name.replace('_', ' ')} {share:.0%}" for name, share in shares if share >= 0.05]:
        print(f"variance of U: {', '.join(largest)}")
    print_notes(found)


def _u_value_rows(found: dict[str, Any]) -> Iterator[list[str]]:
    def row(label: str, value: float | None, digits: int, unit: str, span: Any = None) -> Iterator[list[str]]:
        if value is not None:
            yield [label, figure(value, digits), unit, " to ".join(figure(end, digits) for end in span or ())]

    def with_interval(label: str, name: str) -> Iterator[list[str]]:
        return row(label, found[f"{name}_w_m2k"], 3, "W/(m2 K)", found[f"{name}_interval_w_m2k"])

    if found["outer"] is not None:
        yield from with_interval("U, mean of both sides", "u")
    yield from with_interval("U from inside", "u_from_inside")
    yield from with_interval("U from outside", "u_from_outside")
    yield from with_interval("U, standard surface resistances", "u_standard")
    yield from with_interval("conductance", "conductance")
    yield from row("resistance", found["resistance_m2k_w"], 3, "m2 K/W")
    yield from row("conductivity", found["conductivity_w_mk"], 3, "W/(m K)")
    for side in ("inner", "outer"):
        yield from row(f"flux at the {side} surface", found[side] and found[side]["flux_w_m2"], 2, "W/m2")
    yield from row("temperature factor", found["temperature_factor"], 3, "")
    yield from row("dew point", found["dew_point_c"], 1, "C")
    yield from row("inner surface on the design day", found["design_inner_surface_c"], 1, "C")
