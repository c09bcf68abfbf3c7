"""The model as it is drawn, and its fields, cameras and hot spots as the page's viewer needs them."""

import math
from collections.abc import Sequence

import numpy as np
from PIL import Image

from thermomesh.arrays import Bools, Bytes, Floats, Ints, length
from thermomesh.cores import both
from thermomesh.formats.models import world_from_model
from thermomesh.report.colours import FIELDS, Field, Scale, field_values, scale_of
from thermomesh.report.page.embedding import packed
from thermomesh.report.smoothing import SEEN_ABOVE, Skin, Smoother
from thermomesh.report.still import Sight
from thermomesh.report.thinning import thinned
from thermomesh.report.viewpoint import Viewpoint, best_viewpoint, framing
from thermomesh.runtime.cache import Cache
from thermomesh.steps.scene import Scene
from thermomesh.steps.tabulate import FacetTable
from thermomesh.summary import Figures, plain
from thermomesh.survey.resolve.shots import PlacedShot

MOST_TRIANGLES = 400_000
_STEPS = 2**18  # of a corner's place, across the model
_MISSING = -(2**23)


class DrawnModel:
    """The `rows` of the facets' table that are drawn, and the hot `spots`' places, in local coordinates."""

    def __init__(self, summary: Figures, table: FacetTable, scene: Scene, cache: Cache) -> None:
        columns, fields = table.columns, field_values(table.columns)
        whole, key = scene.surface.corners.take(table.facets, axis=0), (scene.surface, table.facets)
        peaks = _hot_spot_peaks(summary, table) if len(whole) > MOST_TRIANGLES else np.zeros(0, int)
        telling = [columns["flux_w_m2"], columns["temperature_c"]]
        self.rows, corners = thinned(whole, telling, peaks, MOST_TRIANGLES, cache, key)
        self.facets, self.part_names = len(whole), table.part_names
        self.part, self.seen = columns["part"][self.rows], columns["seen"][self.rows]
        self.fields = {field: values[self.rows] for field, values in fields.items()}
        self.flux_w_m2 = self.fields[FIELDS[0]]
        self.scales = {field: scale_of(field, values, columns) for field, values in fields.items()}
        self.home = best_viewpoint(whole, columns, summary)
        places = np.reshape([spot["position_m"] for spot in summary["hot_spots"]], (-1, 3))
        self.spots = places @ world_from_model(scene.axes.up).T - scene.axes.origin_m
        self._cache = cache
        self._sights: dict[Viewpoint, Sight] = {}
        self._stills: dict[tuple[Viewpoint, int], Bytes] = {}

        # What is left of a thinned model depends on its values, so it would not be asked for again.
        fetch, part, seen = (cache if len(whole) <= MOST_TRIANGLES else Cache()).fetch, self.part, self.seen
        self.skin = skin = fetch(lambda: Skin.of(corners, part), "drawn skin", key, part)
        self.outline = skin.points[:: 1 + len(skin.points) // 20_000]

        def marks_and_rays() -> Floats:
            self._sight(self.home)  # nearly always wanted, and made here in the smoother's time
            return fetch(lambda: skin.nearness(seen), "nearness", key, part, seen)

        smoother, self.nearness = both(
            lambda: fetch(lambda: Smoother.of(skin, part), "smoother", key, part), marks_and_rays
        )
        self.at_points = {field: smoother.at_points(values) for field, values in self.fields.items()}

    def still(self, view: Viewpoint, high_px: int) -> Image.Image:
        """Coloured by heat flux."""
        shown = self.at_points[FIELDS[0]], self.nearness, self.scales[FIELDS[0]], high_px

        def draw() -> Bytes:
            return self._sight(view).picture(*shown)

        if (view, high_px) not in self._stills:
            self._stills[view, high_px] = self._cache.fetch(draw, "still", self.skin, view, shown)
        return Image.fromarray(self._stills[view, high_px])

    def in_sight(self, view: Viewpoint, places: Floats) -> Bools:
        return self._sight(view).shows(places)

    def _sight(self, view: Viewpoint) -> Sight:
        if view not in self._sights:  # the first view and the last are kept: a large model's are bulky
            self._sights = {own: sight for own, sight in self._sights.items() if own is self.home}
            self._sights[view] = Sight.of(self.skin, view)
        return self._sights[view]


def viewer_data(
    drawn: DrawnModel, spots: Sequence[Figures], shots: Sequence[PlacedShot], named: Sequence[int]
) -> tuple[Figures, str]:
    """What viewer.js reads as JSON, and its packed arrays. `named` are the indices of the shots that get a label."""
    axes = np.ascontiguousarray(drawn.skin.points.T)
    low, high = axes.min(axis=1), axes.max(axis=1)
    step_m = float((high - low).max()) / _STEPS
    whole_numbers = [
        *np.rint((axes - low[:, None]) / step_m),
        np.rint(32 * drawn.nearness),
        drawn.skin.ids.ravel(),
        2 * drawn.part + drawn.seen,
        *(_in_steps(values, field) for field, values in drawn.fields.items()),
        *(_levels(values, drawn.scales[field]) for field, values in drawn.at_points.items()),
    ]
    index_of = {shot.number: k for k, shot in enumerate(shots)}
    box = np.array(np.meshgrid(*zip(low, high, strict=True))).reshape(3, -1).T
    everything = np.vstack([box, *(shot.pose.position for shot in shots)])
    middle = everything.mean(axis=0)
    data = {
        "count": len(drawn.rows),
        "points": len(drawn.skin.points),
        "low": low,
        "high": high,
        "step": step_m,
        "missing": _MISSING,
        "seenAbove": 32 * SEEN_ABOVE,
        "parts": drawn.part_names,
        "fields": [
            {"name": field.name, "label": field.label, "unit": field.unit, "decimals": field.decimals}
            | {"low": scale.low, "high": scale.high, "stops": scale.stops, "step": _step(field)}
            for field, scale in drawn.scales.items()
        ],
        "views": {
            "home": _view(drawn.home),
            "all": _view(framing(middle + 1.1 * (everything - middle), drawn.home.turn_rad + 0.5, -0.45)),
        },
        "spots": [
            {"at": at, "size": math.dist(*spot["bounds_m"]), "camera": index_of[spot["shot"]]}
            for at, spot in zip(drawn.spots, spots, strict=False)
        ],
        "cameras": [_camera(shot) | {"named": index in named} for index, shot in enumerate(shots)],
    }
    return plain(data), packed(whole_numbers)


def _hot_spot_peaks(summary: Figures, table: FacetTable) -> Ints:
    """The row of each listed spot's peak."""
    columns, peaks = table.columns, []
    for spot in summary["hot_spots"]:
        own, (low, high) = table.rows(table.part_names.index(spot["part"])), spot["bounds_m"]
        at_peak = np.abs(columns["temperature_c"][own] - spot["peak_temperature_c"]) < 1e-4
        rows = own.start + np.flatnonzero(at_peak)
        at = np.column_stack([columns[name][rows] for name in ("x_m", "y_m", "z_m")])
        peaks += rows[(length(at - at.clip(low, high)) < 1e-6)][:8].tolist()
    return np.array(peaks, int)


def _step(field: Field) -> float:
    """Finer than the digits shown, so that colours do not band."""
    return 10.0**-field.decimals / 9


def _in_steps(values: Floats, field: Field) -> Floats:
    steps = np.rint(values / _step(field)).clip(_MISSING + 1, 2**28)
    return np.where(np.isnan(steps), _MISSING, steps)


def _levels(values: Floats, scale: Scale) -> Floats:
    """From 1 to 256 along the scale, and 0 for no value."""
    shares = ((values - scale.low) / (scale.high - scale.low)).clip(0, 1)
    return np.asarray(np.nan_to_num(1 + np.rint(255 * shares)))


def _camera(shot: PlacedShot) -> Figures:
    lens, pose = shot.lens, shot.pose
    reach = np.round([lens.columns / 2 / lens.fx, lens.rows / 2 / lens.fy], 4)
    at, axes = pose.position.round(4), pose.camera_from_world.round(5)
    return {"number": shot.number, "at": at, "axes": axes, "reach": reach}


def _view(view: Viewpoint) -> Figures:
    return {
        "pivot": view.pivot,
        "turn": view.turn_rad,
        "pitch": view.pitch_rad,
        "range": view.range_m,
        "tangent": view.tangent,
    }
