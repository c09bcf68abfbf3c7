"""A pipe's model and its shots' poses, from the outlines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thermomesh.arrays import Bools, Floats, unit
from thermomesh.emissivity.materials import Material
from thermomesh.errors import InputError, located
from thermomesh.formats.tables import to_celsius
from thermomesh.notes import Notes
from thermomesh.outline.beside import pipe_beside, sight_beside
from thermomesh.outline.foreground import polygons_over
from thermomesh.outline.frame import prepare, with_pose
from thermomesh.outline.offcut import offcut_ends
from thermomesh.outline.profiles import Appearance
from thermomesh.outline.sighting import Sighting, sight
from thermomesh.outline.vertical import check_height
from thermomesh.projection.tube import Attitude, pose_beside
from thermomesh.runtime.workers import Workers
from thermomesh.survey import Survey, folder_of
from thermomesh.survey.base import NumberRows
from thermomesh.survey.model import Model, OtherPipe
from thermomesh.survey.resolve.environment import weather_at
from thermomesh.survey.resolve.frames import Source
from thermomesh.survey.resolve.parts import resolve_parts
from thermomesh.survey.shots import Shot


@dataclass(frozen=True, eq=False)
class Section:
    """What one frame shows. `span_m` is along the run, where the point nearest to the camera is at `foot_m`."""

    sighting: Sighting
    span_m: Floats
    foot_m: float


def set_up_pipe(survey: Survey, notes: Notes, workers: Workers) -> tuple[Survey, tuple[Section, ...]]:
    """The run lies along +x, or rises from there, through the origin. Places on it count from the origin."""
    model, radius_m = survey.model, (survey.model.diameter_m or 0.0) / 2
    slope_deg = _slope_deg(model, survey.shots, notes)
    parts = resolve_parts(_part_names(survey.shots), survey.parts, survey.materials, Notes())
    materials, indices = {part.name: part.material for part in parts}, range(len(survey.shots))
    seen = list(workers.map("Finding the pipe", _sight, (survey, materials, slope_deg), indices))
    names = [shot.name(number) for number, shot in enumerate(survey.shots, 1)]
    sections = _laid_out(survey.shots, radius_m, [own[0] for own, _ in seen], notes)
    for section, (_, own) in zip(sections, seen, strict=True):
        _tell_hidden([section.foot_m + radius_m * gap for gap in section.sighting.hidden], own)
    notes.absorb_each((name, own) for name, (_, own) in zip(names, seen, strict=True))

    axis = np.array([np.cos(np.radians(slope_deg)), 0.0, np.sin(np.radians(slope_deg))]).round(15)
    run_m = _run_m(model.length_m, sections, notes)
    method = survey.method
    if any(own.sharpened for sightings, _ in seen for own in sightings):
        method = method.model_copy(update={"edge_margin_px": 1})
    shots, pipes = [], []
    for shot, section, ((first, *others), _) in zip(survey.shots, sections, seen, strict=True):
        pose = pose_beside(first.tube, first.up, axis, radius_m, section.foot_m)
        for name, polygon in _offcut_outlines(shot):
            with located(f"outlines: '{name}'"):
                ends = offcut_ends(first.lens, pose, first.tube, radius_m, np.array(polygon))
            notes.assume(f"'{name}' is a piece as thick as the pipe, and parallel to it.")
            pipes.append(OtherPipe(name=name, path=ends.tolist()))
        for entry, other in zip(shot.beside or (), others, strict=True):
            pipes.append(pipe_beside(first, radius_m, other, entry, pose, np.outer(run_m, axis), notes))
        # What lies beyond this frame's stretch is another frame's, or no pipe at all.
        unused = np.any([_unused(first, method.edge_margin_px), *(_unused(own, 0) for own in others)], axis=0)
        shot = shot.with_sharpened(tuple(own.sharpened for own in (first, *others) if own.sharpened))
        update = {"exclude": shot.exclude + polygons_over(unused), "refine": False}
        shots.append(with_pose(shot, pose).model_copy(update=update))
    origin, length_m = tuple((axis * sum(run_m) / 2).tolist()), run_m[1] - run_m[0]
    placed = {"length_m": length_m, "origin": origin, "axis": tuple(axis.tolist()), "slope_deg": None}
    model = model.model_copy(update=placed | {"pipes": tuple(pipes) or None})
    return survey.model_copy(update={"model": model, "shots": tuple(shots), "method": method}), sections


def _part_names(shots: Sequence[Shot]) -> list[str]:
    beside = [entry.name for shot in shots for entry in shot.beside or ()]
    if beside and len(shots) > 1:
        raise InputError("beside: a second pipe is placed from one frame. Run each frame on its own.")
    names = ["pipe", *beside, *dict.fromkeys(name for shot in shots for name in shot.outlines or {})]
    for name in (name for name in beside if names.count(name) > 1):
        raise InputError(f"beside: the name '{name}' is given twice. Give each pipe its own.")
    return names


def _tell_hidden(gaps_m: list[Floats], notes: Notes) -> None:
    if gaps_m:
        notes.warn(
            "outline_in_doubt",
            f"The outline is broken at {', '.join(f'{low:.2f} to {high:.2f} m' for low, high in gaps_m)}, by "
            "something in front or by a fitting. That is filled in as plain pipe, so a fitting's own loss "
            "is not counted.",
        )


def _offcut_outlines(shot: Shot) -> list[tuple[str, NumberRows]]:
    return [(name, polygon) for name, polygons in (shot.outlines or {}).items() for polygon in polygons]


def _slope_deg(model: Model, shots: Sequence[Shot], notes: Notes) -> float:
    if model.shape != "pipe":
        raise InputError('model: edges are the outline of a pipe. Give shape = "pipe" and its diameter_m.')
    for key in model.given("path", "origin", "ground_level", "pipes"):
        raise InputError(f"model: {key} does not apply where edges place the pipe. Remove it.")
    for number in (number for number, shot in enumerate(shots, 1) if shot.edges is None):
        raise InputError(
            f"shot {number}: give edges here too. They place the pipe, so no shot can have a pose."
        )
    slope_deg = model.slope_deg
    if model.axis is not None:
        slope_deg = float(np.degrees(np.arcsin(unit(np.array(model.axis))[2])))
    if slope_deg is None:
        notes.assume("The pipe is taken as level.")
        return 0.0
    return 90.0 if abs(slope_deg) >= 89 else slope_deg


def _sight(shared: tuple[Survey, dict[str, Material], float], index: int) -> tuple[list[Sighting], Notes]:
    """The pipe, and then those beside it."""
    survey, materials, slope_deg = shared
    shot, notes, radius_m = survey.shots[index], Notes(), (survey.model.diameter_m or 0.0) / 2
    shot = shot.model_copy(update={"exclude": (*shot.exclude, *(own for _, own in _offcut_outlines(shot)))})
    below = None if shot.below_m is None else shot.below_m / radius_m
    attitude = Attitude(slope_deg, shot.roll_deg or 0.0, shot.pitch_deg, below)
    with located(f"shot {index + 1} ({shot.name(index + 1)})"):
        frame = Source.of(shot, shot.camera_in(survey.cameras), folder_of(survey)).read()
        try:
            look = Appearance(prepare(survey, shot, frame), materials["pipe"], attitude, radius_m)
            first = sight(look, shot, frame.gimbal, survey.method, notes)
        except InputError as error:
            error.args = (str(error) + _fahrenheit_hint(weather_at(survey, shot).air_c, frame.celsius),)
            raise
        check_height(
            first.up, radius_m * first.tube.centre(first.tube.middle(first.span)), frame.position, notes
        )
        others = [
            sight_beside(look, shot, first, entry, materials[entry.name], survey.method, notes)
            for entry in shot.beside or ()
        ]
    return [first, *others], notes


def _fahrenheit_hint(air_c: float | None, frame_c: Floats) -> str:
    """For the refusal of a frame that is far colder than mild air would let it be."""
    if air_c is None or air_c < 15 or not np.nanmedian(frame_c) < air_c - 14:
        return ""
    return (
        f"\n  Most of the frame is far colder than the air. If air_c = {air_c:g} is in Fahrenheit, give it in "
        f"Celsius, {to_celsius(np.array(air_c), 'F'):.1f}."
    )


def _laid_out(
    shots: Sequence[Shot], radius_m: float, sightings: list[Sighting], notes: Notes
) -> tuple[Section, ...]:
    placed = [shot.at_m is not None for shot in shots]
    if any(placed) and not all(placed):
        raise InputError(f"shot {placed.index(False) + 1}: give at_m for every shot, or for none.")
    if len(sightings) > 1 and not any(placed):
        notes.assume(
            "The frames show stretches that follow each other with no gap and no overlap (see at_m)."
        )
    sections, end_m = [], 0.0
    for shot, sighting in zip(shots, sightings, strict=True):
        if shot.at_m is None:
            foot_m = end_m - radius_m * sighting.span[0]
        else:
            foot_m = shot.at_m - radius_m * float(sighting.tube.along(np.array([0.0, 0.0, 1.0])))
        sections.append(Section(sighting, foot_m + radius_m * sighting.span, float(foot_m)))
        end_m = sections[-1].span_m[1]
    return tuple(sections)


def _run_m(given_m: float | None, sections: tuple[Section, ...], notes: Notes) -> tuple[float, float]:
    spans = np.array([section.span_m for section in sections])
    start_m, end_m = float(spans.min()), float(spans.max())
    straight = "The pipe is straight and in the open"
    if given_m is None:
        notes.assume(f"{straight}, and its watts are for {end_m - start_m:.2f} m of it.")
        return start_m, end_m
    if given_m < 0.95 * (end_m - start_m):
        raise InputError(
            f"model: length_m is {given_m:g}, but the frames show {end_m - start_m:.2f} m of pipe. "
            "Check it, the diameter and the lens, or leave it out."
        )
    notes.assume(f"{straight}, and length_m counts from the start of the stretch in view.")
    return start_m, start_m + given_m


def _unused(seen: Sighting, margin_px: int) -> Bools:
    """An image of the tube's pixels that are not to be used.

    Those lie beyond `span` or within `hidden` along it, `smeared` across it, or behind something. So does its rim,
    if that is wider than the margin that every shot leaves out.
    """
    lens, tube = seen.lens, seen.tube
    rays = np.nan_to_num(lens.pixel_rays().astype(float))
    across = tube.across(rays)
    on = np.flatnonzero(np.abs(across) < 1.2)
    along, across = tube.along(rays[on]), across[on]
    out = (along < seen.span[0]) | (along > seen.span[1])
    for places, gaps in ((along, seen.hidden), (across, seen.smeared)):
        for low, high in gaps:
            out |= (places >= low) & (places <= high)
    if seen.rim_px > margin_px:
        out |= np.abs(across) > 1 - 2 * seen.rim_px / np.maximum(tube.width_px(lens, along), 1)
    mask = seen.in_front.copy()
    mask.flat[on[out]] = True
    return mask
