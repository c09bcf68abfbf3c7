"""Tracing each frame, and keeping the best views of each facet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from thermomesh.arrays import Array, Bools, Bytes, Floats, Ints, bounds, length
from thermomesh.constants import ZERO_C_K
from thermomesh.errors import InputError
from thermomesh.formats.thermograms import Thermogram
from thermomesh.geom.surface import Surface
from thermomesh.geom.views import BestViews, Views
from thermomesh.notes import Notes
from thermomesh.projection.backprojection import facet_views, pixel_views
from thermomesh.projection.pixels import (
    Edges,
    PixelHits,
    Use,
    blur_margin_px,
    classify,
    find_edges,
    geometric_reasons,
    inside_polygons,
    trace_pixels,
)
from thermomesh.runtime.cache import Store
from thermomesh.runtime.workers import Workers
from thermomesh.steps.glance import Glance, glance_at
from thermomesh.steps.scene import Scene
from thermomesh.survey.options import Method
from thermomesh.survey.resolve.frames import stored_signal
from thermomesh.survey.resolve.shots import Misplaced, OutOfView, PlacedShot, Rejects, TraceRequest

_FROM_WITHIN = (  # for a shot outdoors, and one indoors
    " For a survey indoors, give room_c.",
    " A face has one side. To see a wall from both, model its inner face too, and give that its outer_face.",
)


@dataclass(frozen=True, eq=False)
class Tracer:
    """All that tracing a frame needs. `measured` and `shiny` have one entry for each part."""

    surface: Surface
    measured: Bools
    shiny: Bools
    rough: bool
    max_view_angle_deg: float
    edge_margin_px: int
    follows_blur: bool
    ground_level_m: float | None
    terrain_faces: int = 0

    @classmethod
    def of(cls, scene: Scene, method: Method) -> "Tracer":
        measured = np.array([part.measured for part in scene.parts])
        shiny = np.array([part.material.specularity > 0 for part in scene.parts])
        return cls(
            scene.surface,
            measured,
            shiny,
            any(part.material.roughness or part.fitted for part in scene.parts),
            method.max_view_angle_deg,
            method.edge_margin_px,
            not method.given("edge_margin_px"),
            scene.ground_level_m,
            len(scene.terrain or ()),
        )

    @property
    def bytes_per_pixel(self) -> int:
        """At most, in its Pixels."""
        return 13 + 24 * bool(self.shiny.any()) + 8 * self.rough


@dataclass(frozen=True, eq=False)
class TracedFrame:
    """`stored` (the signal) and `use` have one entry for each pixel, and `views` one for each of the used `pixels`.

    `measured` and `excluded` are images: where a measured part shows, and what the user leaves out.
    """

    frame: Thermogram
    stored: Floats
    traced: PixelHits
    use: Ints
    pixels: Ints
    views: Views
    edges: Edges
    wider_px: int
    measured: Bools
    excluded: Bools


@dataclass(frozen=True, eq=False)
class Pixels:
    """A traced frame, packed to wait for its correction. `views` hold only what is not in the other fields."""

    stored: Floats
    face: Ints
    used: Bytes
    lines: Bytes
    views: Views

    @classmethod
    def of(cls, seen: TracedFrame) -> "Pixels":
        nothing: Array = np.zeros(0, np.int32)
        views = replace(
            seen.views, facet=nothing, shot=nothing, pixels=nothing, signal=nothing, footprint_m=nothing
        )
        views = views.apply(
            lambda array: array.clip(max=6e4).astype(np.float16) if array.dtype.kind == "f" else array
        )
        used, lines = np.packbits(seen.use == Use.USED.value), np.packbits(seen.edges.lines)
        return cls(seen.stored, seen.traced.face, used, lines, views)


@dataclass(frozen=True, eq=False)
class Observations:
    """`views.shot` indexes `shots`. `pixel_counts` is (shots, reasons), in the order of `Use`.

    `store` may hold the frames' Pixels.
    """

    shots: tuple[PlacedShot, ...]
    views: Views
    pixel_counts: Ints
    skipped: dict[str, str]
    glances: tuple[Glance, ...]
    store: Store


def parts_in_view(tracer: Tracer, traced: PixelHits) -> Ints:
    """Each pixel's part, and -1 on the background."""
    background = traced.face < 0
    if tracer.terrain_faces:
        background |= traced.face >= len(tracer.surface) - tracer.terrain_faces
    if tracer.ground_level_m is not None:
        background |= traced.range_m * traced.directions[2] < tracer.ground_level_m - traced.pose.position[2]
    return np.where(background, np.int32(-1), tracer.surface.part.take(traced.face))


def trace_frame(tracer: Tracer, request: TraceRequest) -> TracedFrame:
    """Read a frame, cast its pixels' rays, and tell which pixels can be used."""
    surface, frame = tracer.surface, request.read()
    traced = trace_pixels(surface, request.lens, request.pose)
    part = parts_in_view(tracer, traced)
    measured, excluded = (
        traced.image(tracer.measured.take(part) & (part >= 0)),
        inside_polygons(request.exclude, request.lens),
    )
    edges = find_edges(traced, part)
    stored = stored_signal(frame, request.curve)
    wider_px = (
        blur_margin_px(traced.image(stored), edges, tracer.edge_margin_px) if tracer.follows_blur else 0
    )
    margin_px = tracer.edge_margin_px + request.extra_margin_px
    # Raw counts are good even where the camera's own settings give them no temperature.
    undefined = np.isnan(frame.celsius if frame.signal is None else frame.signal)
    clipped = frame.clipped_high | frame.clipped_low
    use = classify(
        len(part),
        {
            Use.CLIPPED: clipped,
            **geometric_reasons(traced, edges, tracer.max_view_angle_deg, margin_px, wider_px),
            Use.UNDEFINED: undefined & ~clipped,
            Use.EXCLUDED: excluded,
            Use.SURROUNDINGS: ~measured,
            Use.BACKGROUND: part < 0,
        },
    )
    pixels = np.flatnonzero(use == Use.USED.value)
    views = pixel_views(surface, traced, pixels, stored[pixels], 0, tracer.shiny, wider_px, tracer.rough)
    return TracedFrame(frame, stored, traced, use, pixels, views, edges, wider_px, measured, excluded)


def observe(
    scene: Scene,
    shots: Sequence[PlacedShot],
    method: Method,
    rejects: Rejects,
    notes: Notes,
    workers: Workers,
) -> Observations:
    """The best views of each facet over all shots. Only a few frames are in memory at a time."""
    best = BestViews(len(scene.surface), min(method.views_per_facet, len(shots)))
    used: list[PlacedShot] = []
    counts, shot_notes, glances = [], [], []
    tracer = Tracer.of(scene, method)
    store = workers.store_for(
        tracer.bytes_per_pixel * sum(shot.lens.rows * shot.lens.columns for shot in shots)
    )
    steps = workers.trace("Frames", observe_frame, (tracer, store), [shot.request for shot in shots])
    for shot, found in zip(shots, steps, strict=True):
        if isinstance(found, InputError):
            harmless = shot.of_flight and isinstance(found, OutOfView)
            if isinstance(found, Misplaced) and not harmless:
                cure = (
                    "" if isinstance(found, OutOfView) else _FROM_WITHIN[shot.condition.environment.indoors]
                )
                found = InputError(f"{found}{cure} {_where(scene, shot)}")
            rejects.take(shot.number, shot.name, found, harmless=harmless)
            continue
        views, count, glance, own = found
        glances.append(glance)
        signal = shot.radiometry.reaching(views.signal)
        best.add(replace(views, shot=np.full(len(views), len(used), np.int32), signal=signal))
        used.append(shot)
        counts.append(count)
        shot_notes.append((shot.name, own))
    notes.absorb_each(shot_notes)
    rejects.tell(notes)
    if method.max_view_angle_deg > 80:
        notes.warn(
            "pixels_in_doubt",
            "Pixels beyond 80 degrees are used. Rough surfaces there can be wrong by tens of kelvin.",
        )
    views, total = best.views(), np.sum(counts, axis=0)
    if not scene.counted[views.facet].any():
        reasons = ", ".join(
            f"{total[use]:,} {use.name.lower().replace('_', ' ')}" for use in Use if use and total[use]
        )
        raise InputError(
            f"no frame shows a usable piece of a counted part (pixels: {reasons}). Check the poses, or take "
            "the frames closer and more square-on."
        )
    return Observations(tuple(used), views, np.array(counts), rejects.causes, tuple(glances), store)


def _where(scene: Scene, shot: PlacedShot) -> str:
    """The model and the camera in the survey's own unit, which shows up a place that was typed in another."""
    axes = scene.axes
    low, high = bounds(scene.surface.corners[: len(scene.surface) - len(scene.terrain or ())])
    size, away = np.array([(high - low).max(), length(shot.pose.position - (low + high) / 2)])
    unit_m, unit = (1.0, "m") if axes.mapped else (axes.unit_m, axes.unit_in_words)
    return (
        f"Its places are read in the model's own axes, with {axes.up} up, and in the model's unit, which is "
        f"{axes.unit_in_words}: the model is {size / unit_m:.6g} {unit} across, and the camera is "
        f"{away / unit_m:.4g} {unit} from its middle."
    )


def observe_frame(
    shared: tuple[Tracer, Store], request: TraceRequest
) -> tuple[Views, Ints, Glance, Notes] | InputError:
    """One view for each facet that the frame sees, the count of its pixels by use, a glance, and its warnings."""
    tracer, store = shared
    try:
        seen = trace_frame(tracer, request)
        counts = np.array([np.count_nonzero(seen.use == use.value) for use in Use])
        notes = _check(request, seen, counts)
    except InputError as error:
        return type(error)(str(error))
    store.keep(lambda: Pixels.of(seen), "pixels", tracer, request)
    glance = glance_at(seen.frame.celsius, seen.stored, seen.traced, seen.edges, seen.measured, seen.excluded)
    return facet_views(tracer.surface, seen.traced, seen.pixels, seen.views), counts, glance, notes


def _check(request: TraceRequest, seen: TracedFrame, counts: Ints) -> Notes:
    notes, on_model, frame = Notes(), counts.sum() - counts[Use.BACKGROUND], seen.frame
    if not on_model:
        raise OutOfView(
            "the camera does not see the model. Check its pose, and the model's unit and up axis."
        )
    if counts[Use.BACK_FACE] > 0.9 * on_model:
        raise Misplaced(
            "the camera does not see the model's outside: it stands inside it or behind it. Check its pose."
        )
    if counts[Use.BACK_FACE] > 0.1 * on_model:
        notes.warn(
            "pose_in_doubt",
            "Over a tenth of the model in view shows its back, and is left out. Check the pose and the model.",
        )
    if seen.wider_px:
        notes.assume(
            f"The frame's edges are blurred, so the margin left out at each is {seen.wider_px} px wider."
        )
    if not counts[Use.USED]:
        notes.warn("frames_left_out", "No pixel could be used.")
    if counts[Use.CLIPPED]:
        hot = (frame.clipped_high.ravel() & (seen.use == Use.CLIPPED)).any()
        effect = (
            "too hot for the camera's range, so the loss is too low"
            if hot
            else "too cold for the camera's range"
        )
        notes.warn(
            "pixels_in_doubt",
            f"Pixels on the model are clipped and left out: they are {effect}. Use another range.",
        )
    if frame.calibrated_range_c is not None and len(seen.pixels):
        low, high = request.curve.signal(np.array(frame.calibrated_range_c) + ZERO_C_K)
        if np.mean((seen.views.signal < low) | (seen.views.signal > high)) > 0.05:
            low_c, high_c = frame.calibrated_range_c
            notes.warn(
                "pixels_in_doubt",
                f"Part of the model reads outside the camera's calibrated range, {low_c:.0f} to {high_c:.0f} C.",
            )
    return notes
