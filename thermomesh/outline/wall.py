"""A wall's pose from its four corners, and its windows and doors from their outlines."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from thermomesh.arrays import Bools, Floats, Ints, length
from thermomesh.errors import InputError, located
from thermomesh.formats.thermograms import Thermogram
from thermomesh.notes import Notes
from thermomesh.outline.foreground import before_wall, polygons_over, tell_foreground
from thermomesh.outline.frame import prepare, with_pose
from thermomesh.projection.lens import Lens
from thermomesh.projection.pnp import solve_pose
from thermomesh.projection.pose import Pose
from thermomesh.projection.tube import in_frame
from thermomesh.survey import Survey, folder_of
from thermomesh.survey.model import Model
from thermomesh.survey.resolve.frames import Source
from thermomesh.survey.resolve.geometry import wall_mesh
from thermomesh.survey.resolve.orientation import WRONG_PX, lens_of, pixel_scale
from thermomesh.survey.resolve.parts import resolve_parts
from thermomesh.survey.shots import Shot

_SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
_GRID = 1e-5


def wall_corners(model: Model) -> Floats:
    """(4, 3): top left, top right, bottom right, bottom left."""
    return wall_mesh(model).vertices[::-1]


def set_up_wall(survey: Survey, notes: Notes) -> Survey:
    """The survey with a pose or points in place of each shot's corners, and its outlines cut into the model."""
    model = survey.model
    if model.shape != "wall":
        raise InputError('model: corners are those of a wall. Give shape = "wall", width_m and height_m.')
    if model.tilt_deg is None:
        notes.assume("The wall is taken as upright.")
    notes.assume("The wall is flat and stands in the open: nothing near it hides the sky or the ground.")
    places, shots, outlines = wall_corners(model), [], []
    for index, shot in enumerate(survey.shots):
        if shot.corners is None:
            shots.append(shot)
            continue
        own, name = Notes(), shot.name(index + 1)
        with located(f"shot {index + 1} ({name})"):
            camera, folder = shot.camera_in(survey.cameras), folder_of(survey)
            thermogram = Source.of(shot, camera, folder).read()
            lens = lens_of(camera, thermogram, folder)
            pose, placed = _placed(shot, lens, places, model, own)
            if not shot.keep_foreground:
                hidden = _in_front(survey, shot, thermogram, pose, places)
                tell_foreground(hidden, "wall", own)
                placed = placed.model_copy(update={"exclude": shot.exclude + polygons_over(hidden)})
            for part, polygons in (shot.outlines or {}).items():
                outlines += [(part, _on_wall(lens, pose, places, np.array(ring), part)) for ring in polygons]
        notes.absorb_each([(name, own)])
        shots.append(placed)
    if outlines:
        names = list(dict.fromkeys(["wall", *(name for name, _ in outlines)]))
        parts = resolve_parts(names, survey.parts, survey.materials, Notes())
        model = _with_parts(model, places, outlines, {part.name for part in parts if part.unheated}, notes)
    return survey.model_copy(update={"model": model, "shots": tuple(shots)})


def _in_front(survey: Survey, shot: Shot, thermogram: Thermogram, pose: Pose, places: Floats) -> Bools:
    try:
        frame = prepare(survey, shot, thermogram)
    except InputError:  # the picker shows a pose before the weather is filled in; a run refuses this later
        return np.zeros(thermogram.celsius.shape, bool)
    return before_wall(frame, pose, places)


def _placed(shot: Shot, lens: Lens, places: Floats, model: Model, notes: Notes) -> tuple[Pose, Shot]:
    given = np.array(shot.corners)
    reach = max(lens.columns, lens.rows)
    if not in_frame(lens, given, -reach).all():
        raise InputError(
            f"corners: a pixel lies far outside the frame of {lens.columns} columns and {lens.rows} rows. "
            "Give [column, row] on the thermal frame, not on an enlarged preview."
        )
    pixels = _in_order(given, keep_first=not 60 <= (90 if model.tilt_deg is None else model.tilt_deg) <= 120)
    # A corner may lie outside the frame, where two edges that do show would meet.
    wider = replace(lens, columns=lens.columns + 2 * reach, rows=lens.rows + 2 * reach)
    wider = replace(wider, cx=lens.cx + reach, cy=lens.cy + reach)
    with located("corners"):
        fit = solve_pose(wider, pixels + reach, places)
    if fit.rms_px > (wrong_px := WRONG_PX * pixel_scale(lens)):
        cure = _proportions(wider, pixels + reach, model, wrong_px)
        if solve_pose(wider, np.roll(pixels, 1, axis=0) + reach, places).rms_px < wrong_px:
            cure += " They also fit it the other way round: give the width first."
        size = f"{model.width_m:g} by {model.height_m:g} m"
        raise InputError(f"corners: they miss a rectangle of {size} by {fit.rms_px:.1f} px. {cure}")
    if in_frame(lens, pixels, -0.04 * min(lens.columns, lens.rows)).all():
        points = tuple(map(tuple, np.hstack([pixels, places]).tolist()))
        return fit.pose, shot.model_copy(update={"points": points, "corners": None, "outlines": None})
    notes.warn(
        "outline_in_doubt",
        f"A corner lies outside the frame of {lens.columns} columns and {lens.rows} rows; the four miss the "
        f"rectangle by {fit.rms_px:.1f} px. Check the outline picture.",
    )
    return fit.pose, with_pose(shot, fit.pose)


def _proportions(lens: Lens, pixels: Floats, model: Model, wrong_px: float) -> str:
    """Which rectangle the corners do fit, in words.

    Its diagonals bisect each other, which gives the four corners' ranges up to one factor.
    """
    from scipy.optimize import minimize_scalar

    rays = lens.rays(pixels)
    ranges = np.linalg.svd((rays * np.array([[1], [-1], [1], [-1]])).T)[2][-1]
    sides = length(np.diff(rays * ranges[:, None], axis=0))
    ratio, (width_m, height_m) = sides[0] / sides[1], (model.width_m or 1.0, model.height_m or 1.0)

    def miss_px(log_ratio: float) -> float:
        shape = model.model_copy(update={"width_m": height_m * np.exp(log_ratio)})
        return solve_pose(lens, pixels, wall_corners(shape)).rms_px

    best = minimize_scalar(miss_px, bounds=np.log(ratio) + np.array([-0.4, 0.4]), options={"xatol": 1e-3})
    if best.fun > wrong_px:
        return f"No rectangle fits them: the best misses by {best.fun:.1f} px. Check them and the lens."
    ratio = float(np.exp(best.x))
    return (
        f"They fit one {ratio:.3g} times as wide as high: {width_m:g} by {width_m / ratio:.3g} m, or "
        f"{height_m * ratio:.3g} by {height_m:g} m. Check the size, the corners and the lens."
    )


def _in_order(pixels: Floats, *, keep_first: bool) -> Floats:
    """Clockwise from the top left. A roof may lie any way round in the frame, so there the order given holds."""
    offsets = pixels - pixels.mean(axis=0)
    order = np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))
    ring = pixels[order]
    sides = np.roll(ring, -1, axis=0) - ring
    if (_cross(sides, np.roll(sides, -1, axis=0)) <= 0).any():
        raise InputError(
            "corners: no rectangle looks like these four pixels. Check that each is [column, row]."
        )
    if keep_first and (np.diff(order) % 4 == 1).all():
        return pixels
    downward = sides[:, 1] / np.hypot(*sides.T)
    return np.roll(ring, -int(np.argmax(np.roll(downward, -1) - np.roll(downward, -3))), axis=0)


def _on_wall(lens: Lens, pose: Pose, places: Floats, pixels: Floats, part: str) -> Floats:
    """(n, 2) shares of the wall's width and height, from its bottom left corner."""
    along, rise = places[2] - places[3], places[0] - places[3]
    normal, rays = np.cross(along, rise), lens.rays(pixels) @ pose.camera_from_world
    if not (rays @ normal < 0).all():
        raise InputError(f"outlines: '{part}' does not lie on the wall. Check its pixels.")
    distance = (places[3] - pose.position) @ normal / (rays @ normal)
    points = pose.position - places[3] + rays * distance[:, None]
    return np.column_stack([points @ along / (along @ along), points @ rise / (rise @ rise)])


def _with_parts(
    model: Model, places: Floats, outlines: list[tuple[str, Floats]], unheated: set[str], notes: Notes
) -> Model:
    """An unheated part may lie beyond the corners, as a garden wall does."""
    triangles, owner = cut_panels([polygon for _, polygon in outlines])
    names = np.array([*(name for name, _ in outlines), "wall"])[owner]
    for name in sorted(unheated & set(names)):
        notes.assume(f"What lies of '{name}' within the wall's corners is not counted in the wall's area.")
    for name, polygon in outlines:
        if name in unheated and (size := np.ptp(polygon, axis=0)).all():
            low = polygon.min(axis=0)
            pieces, owner = cut_panels([(polygon - low) / size, (_SQUARE - low) / size])
            triangles = np.concatenate([triangles, low + size * pieces[owner == 0]])
            names = np.append(names, [name] * np.count_nonzero(owner == 0))
    for name in dict.fromkeys(name for name, _ in outlines if name not in names):
        raise InputError(f"outlines: '{name}' lies outside the wall's corners, or under a later outline.")
    vertices = places[3] + triangles.reshape(-1, 2) @ np.stack([places[2] - places[3], places[0] - places[3]])
    kept = {key: getattr(model, key) for key in model.given("facet_size_m", "ground_level")}
    faces = np.arange(len(vertices)).reshape(-1, 3)
    return Model(vertices=vertices, faces=faces, face_parts=names, keep_winding=True, **kept)


def cut_panels(polygons: list[Floats]) -> tuple[Floats, Ints]:
    """(n, 3, 2) counter-clockwise triangles that fill the unit square, and the last polygon that holds each, or -1.

    The square is cut into upright slabs at every corner and crossing, so that within one no two sides meet.
    """
    rings = [*polygons, _SQUARE]
    starts = np.concatenate(rings)
    steps = np.concatenate([np.roll(ring, -1, axis=0) - ring for ring in rings])
    ring_of = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    breaks = np.concatenate([starts[:, 0], _crossings(starts, steps)]).clip(0, 1)
    cuts = np.unique(np.round(breaks / _GRID)) * _GRID
    triangles, owners = [], []
    for left, right in pairwise(cuts):
        middle = (left + right) / 2
        sides = np.flatnonzero((starts[:, 0] < middle) != (starts[:, 0] + steps[:, 0] < middle))
        start, step = starts[sides], steps[sides]
        heights = start[:, 1:] + ([left, right] - start[:, :1]) * step[:, 1:] / step[:, :1]
        order = np.argsort(heights.sum(axis=1))
        within = np.zeros(len(rings), bool)
        for below, above in pairwise(order):
            within[ring_of[sides[below]]] ^= True
            if not within[-1]:
                continue
            (a, b), (d, c) = heights[below].clip(0, 1), heights[above].clip(0, 1)
            owner = max(np.flatnonzero(within[:-1]), default=-1)
            lower, upper = [[left, a], [right, b], [right, c]], [[left, a], [right, c], [left, d]]
            for corners, side in ((lower, c - b), (upper, d - a)):
                if side > _GRID:
                    triangles.append(corners)
                    owners.append(owner)
    return np.array(triangles), np.array(owners)


def _crossings(starts: Floats, steps: Floats) -> Floats:
    """The first coordinate of each point where two sides cross."""
    apart, turn = starts[None] - starts[:, None], _cross(steps[:, None], steps[None])
    turn = np.where(np.abs(turn) > 1e-14, turn, np.nan)
    mine, theirs = _cross(apart, steps[None]) / turn, _cross(apart, steps[:, None]) / turn
    meet = (mine > 0) & (mine < 1) & (theirs > 0) & (theirs < 1)
    return np.asarray((starts[:, None, 0] + mine * steps[:, None, 0])[meet])


def _cross(a: Floats, b: Floats) -> Floats:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])
