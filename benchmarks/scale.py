"""One frame, and the growth of a run, on a synthetic town."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from peers import Row, in_turns_s
from town import write_town
from waits import PRESENT, Cost, timed

from thermomesh import load_survey
from thermomesh.geom.casting import _Embree
from thermomesh.geom.lobes import with_obstruction
from thermomesh.geom.views import BestViews
from thermomesh.notes import Notes
from thermomesh.runtime.cache import Cache
from thermomesh.runtime.workers import Workers
from thermomesh.steps.observe import Tracer, observe_frame
from thermomesh.steps.scene import build_scene
from thermomesh.survey.resolve.site import resolve


def one_frame(folder: Path) -> Iterator[Row]:
    survey, notes = load_survey(write_town(folder / "frame", 1_000_000, 16)), Notes()
    site = resolve(survey, notes, Workers())
    scene, shots = build_scene(site, survey.model, survey.method, notes, Cache()), site.shots
    matt, takes = Tracer.of(scene, survey.method), [shot.request for shot in shots]
    directions = [
        request.lens.pixel_rays() @ request.pose.camera_from_world.astype(np.float32) for request in takes
    ]
    rays = [
        (np.full_like(own, request.pose.position), own)
        for request, own in zip(takes, directions, strict=True)
    ]
    surface, roughness = scene.surface, np.full(len(scene.surface), 0.15)
    embree = _Embree(surface.corners)._scene

    def observed(tracer: Tracer, threads: int | None = 1) -> list:
        return list(Workers(threads=threads).map("", observe_frame, (tracer, Cache()), takes))

    def with_lobes() -> None:
        """As in a run, the lobes are traced for the best views of all frames together."""
        best = BestViews(len(surface), survey.method.views_per_facet)
        for number, (views, *_) in enumerate(observed(replace(matt, rough=True))):
            best.add(replace(views, shot=views.shot + number))
        with_obstruction(surface, best.views(), np.array([own.pose.position for own in takes]), roughness)

    works = {
        "one 640 x 512 frame on 1 M triangles": lambda: observed(matt),
        "  mirror-like": lambda: observed(replace(matt, shiny=~matt.shiny)),
        "  rough, before its lobes are traced": lambda: observed(replace(matt, rough=True)),
        "  rough, with its lobes": with_lobes,
    }
    bare_s, packets_s, all_cores_s, *times_s = in_turns_s(
        lambda: [embree.run(*own) for own in rays],
        lambda: [surface.caster.cast(*own, 640) for own in rays],
        lambda: observed(matt, None),
        *works.values(),
        repeats=3,
    )
    for name, seconds in zip(works, times_s, strict=True):
        against = f"{seconds / bare_s:.2f} times embreex's bare cast, {seconds / packets_s:.2f} times that in packets"
        yield name, f"{1000 * seconds / len(takes):.0f} ms, {against}"
    yield "  all cores against one", f"{times_s[0] / all_cores_s:.2f} times"


def growth(folder: Path) -> Iterator[Row]:
    def measured(triangles: int, frames: int) -> Cost:
        survey = write_town(folder / "growth", triangles, frames)
        return timed(*PRESENT, "run", survey, "--out", folder / "growth/out", "--no-cache")

    full = measured(1_000_000, 200)
    for name, size in (("frames", (1_000_000, 20)), ("facets", (100_000, 200))):
        tenth = measured(*size)
        yield (
            f"the town against a tenth of its {name}",
            f"{full.seconds / tenth.seconds:.1f} times the time, "
            f"{full.gigabytes / tenth.gigabytes:.2f} times the memory",
        )


def scenes(folder: Path, surveys: list[Path]) -> Iterator[Row]:
    for survey in surveys:
        cost = timed(*PRESENT, "run", survey, "--out", folder / "scene", "--no-cache")
        yield f"scene {survey.parent.name}", f"{cost.seconds:.1f} s, {cost.gigabytes:.2f} GB"
