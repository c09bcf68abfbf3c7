"""Each shot's corrected frame and outline picture, and the pairs of raw and corrected that the page shows."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from pathlib import Path, PureWindowsPath

import numpy as np
import tifffile
from PIL import Image, ImageDraw, ImageFont

from thermomesh.arrays import Array, Bools, Bytes, Floats
from thermomesh.geom.views import Views
from thermomesh.report.colours import Scale, quantiles
from thermomesh.report.page.embedding import encoded
from thermomesh.report.png import palette_png
from thermomesh.runtime.workers import Workers
from thermomesh.steps.corrected import CorrectedFrame, CorrectedFrames, Corrector
from thermomesh.summary import HotSpot
from thermomesh.survey.resolve.shots import PlacedShot

MOST_FRAMES = 8
_PAIR_WIDTH_PX, _PAIR_MOST_PX, _PLAIN_PX = 640, 800, 520
_GREEN = (60, 255, 140)
_WIDTH_PX, _LEGEND_PX = 960, 44
# The palette: the colour scale, the same dimmed, greys for text, and two marks.
_LEVELS = 116
_DIMMED, _GREYS, _LINE, _MARK = _LEVELS, 2 * _LEVELS, 2 * _LEVELS + 16, 2 * _LEVELS + 17


@dataclass(frozen=True)
class FramePair:
    """JPEGs of a frame of `size` pixels. `plain` is the corrected one for a client, with no outline."""

    raw: bytes
    corrected: bytes
    plain: bytes
    size: tuple[int, int]
    scale: Scale


def write_shots(
    folder: Path, frames: CorrectedFrames, shown: set[int], workers: Workers
) -> dict[int, FramePair]:
    """Returns the report's pictures of the frames of the indices `shown`, so that none is corrected twice."""
    (folder / "shots").mkdir()
    items = [(shot, index in shown) for index, shot in enumerate(frames.shots)]
    pairs: dict[int, FramePair] = {}
    # The files come back as bytes, so a cluster's workers need no way to the folder.
    for index, (tiff, png, pair) in enumerate(
        workers.spread("Writing frames", _files, frames.corrector, items)
    ):
        shot = frames.shots[index]
        name = re.sub(r"[^\w.-]+", "_", PureWindowsPath(shot.name).stem)
        stem = f"shots/{shot.number:03d}_{name[:60]}"  # the number keeps frames of one name apart
        (folder / f"{stem}_corrected.tif").write_bytes(tiff)
        (folder / f"{stem}_outline.png").write_bytes(png)
        pairs |= {index: pair} if pair else {}
    return pairs


def _files(correct: Corrector, item: tuple[PlacedShot, bool]) -> tuple[bytes, bytes, FramePair | None]:
    shot, in_report = item
    frame, tiff = correct(shot), io.BytesIO()
    tifffile.imwrite(tiff, frame.corrected_c, photometric="minisblack")
    used = np.isfinite(frame.corrected_c)

    def draw() -> bytes:
        return _outline_png(frame.apparent_c, used, frame.face >= 0, frame.outline, shot.points)

    png = correct.store.fetch(
        draw, "outline", correct.tracer, shot.request, shot.radiometry, np.packbits(used), shot.points
    )
    return tiff.getvalue(), png, frame_pair(frame) if in_report else None


def chosen_frames(
    shots: Sequence[PlacedShot], views: Views, areas_m2: Floats, spots: Sequence[HotSpot]
) -> list[int]:
    """Indices: those of the worst hot spots, the worst pose, and then whichever adds most seen area."""
    if len(shots) <= MOST_FRAMES:
        return list(range(len(shots)))
    index = {shot.number: k for k, shot in enumerate(shots)}
    chosen = list(dict.fromkeys(index[spot.shot] for spot in spots))[: MOST_FRAMES - 3]
    errors_px = [shot.error_px or 0.0 for shot in shots]
    if max(errors_px) > 1 and (worst := int(np.argmax(errors_px))) not in chosen:
        chosen.append(worst)
    sample = views.facet % (1 + len(views.facet) // 300_000) == 0
    shot, facet, left_m2 = views.shot[sample], views.facet[sample], areas_m2.copy()
    while len(chosen) < MOST_FRAMES:
        left_m2[facet[np.isin(shot, chosen)]] = 0
        adds_m2 = np.bincount(shot, left_m2[facet], len(shots))
        adds_m2[chosen] = -1
        chosen.append(int(adds_m2.argmax()))
    return sorted(chosen)


def frame_pair(frame: CorrectedFrame) -> FramePair:
    """Both on one scale. What was not used is grey in the corrected picture, and gives the scene."""
    used, limits = np.isfinite(frame.corrected_c), partial(quantiles, shares=(0.005, 0.999), most=50_000)
    scale = Scale.over(*limits(np.append(frame.apparent_c[used], frame.corrected_c[used])), 2)
    low_c, high_c = limits(frame.apparent_c)
    # Room below the model's own range, so that its coldest rim stands out from what is behind it.
    floor_c = max(min(low_c, scale.low), scale.low - 0.25 * (scale.high - scale.low))
    scale = Scale.over(floor_c, scale.high, 2)
    grey = 95 + 120 * np.nan_to_num((frame.apparent_c - low_c) / max(high_c - low_c, 2)).clip(0, 1)
    corrected = np.where(used[..., None], scale.colours(frame.corrected_c), grey.astype(np.uint8)[..., None])
    raw = scale.colours(frame.apparent_c)
    rows, columns = used.shape
    zoom = _PLAIN_PX / max(rows, columns)
    plain = Image.fromarray(corrected).resize((max(1, round(zoom * columns)), max(1, round(zoom * rows))))
    outlined = _outlined(raw, frame.outline), _outlined(corrected, frame.outline)
    return FramePair(*outlined, encoded(plain), (columns, rows), scale)


def _outlined(colours: Bytes, outline: Bools) -> bytes:
    zoom = max(1, _PAIR_WIDTH_PX // max(colours.shape[:2]))
    picture = Image.fromarray(_enlarged(colours, zoom, outline, _GREEN))
    picture.thumbnail((_PAIR_MOST_PX, _PAIR_MOST_PX), Image.Resampling.BILINEAR)
    return encoded(picture)


def _outline_png(
    apparent_c: Floats, used: Bools, on_model: Bools, outline: Bools, points: Floats | None
) -> bytes:
    """The apparent temperature, with the pixels that were not used dimmed, and the pose's points ringed."""
    low_c, high_c = _limits_c(apparent_c, on_model)
    level = (np.fmax(apparent_c, low_c) - low_c) * ((_LEVELS - 1) / (high_c - low_c))
    index: Array = level.clip(0, _LEVELS - 1).astype(np.uint8) + np.uint8(_DIMMED) * ~used
    zoom = max(1, _WIDTH_PX // apparent_c.shape[1])
    index = _enlarged(index, zoom, outline, _LINE)
    picture = Image.fromarray(np.vstack([index, _legend(index.shape[1], low_c, high_c)]))
    draw = ImageDraw.Draw(picture)
    for column, row in [] if points is None else (points[:, :2] + 0.5) * zoom:
        draw.ellipse((column - 6, row - 6, column + 6, row + 6), outline=_MARK, width=2)
    return palette_png(np.asarray(picture), _palette())


def _limits_c(apparent_c: Floats, on_model: Bools) -> tuple[float, float]:
    """The model's own range, widened so that its outline stands out from what is behind it."""
    step = 7 if apparent_c.size < 200_000 else 37
    values, own = apparent_c.ravel()[::step], on_model.ravel()[::step]
    values, own = values[np.isfinite(values)], own[np.isfinite(values)]
    if not len(values):
        return 0.0, 1.0
    low, high = np.quantile(values[own] if own.any() else values, [0.01, 0.995])
    least, most = np.quantile(values, [0.01, 0.995])
    slack = 0.5 * (high - low) + 2
    low, high = min(low, max(least, low - slack)), max(high, min(most, high + slack))
    return float(np.floor(low)), float(max(np.ceil(high), np.floor(low) + 1))


def _enlarged(image: Bytes, zoom: int, outline: Bools, colour: int | tuple[int, ...]) -> Bytes:
    """With the model's outline drawn between the frame's pixels."""
    import cv2

    image = np.asarray(cv2.resize(image, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_NEAREST_EXACT))
    (row, column), along = np.divmod(np.flatnonzero(outline[0]), outline.shape[2]), np.arange(zoom)[:, None]
    image[zoom * row + along, zoom * column + zoom - 1] = colour
    row, column = np.divmod(np.flatnonzero(outline[1]), outline.shape[2])
    image[zoom * row + zoom - 1, zoom * column + along] = colour
    return image


@lru_cache(maxsize=64)
def _legend(width: int, low_c: float, high_c: float) -> Bytes:
    strip, font = Image.new("L", (width, _LEGEND_PX)), ImageFont.load_default(13)
    draw, left, right = ImageDraw.Draw(strip), 64, width - 64
    draw.text((left - 6, 12), f"{low_c:g} °C", 255, font, anchor="rm")
    draw.text((right + 6, 12), f"{high_c:g} °C", 255, font, anchor="lm")
    caption = "Apparent temperature. Green: the model's edges. Dimmed: pixels not used."
    draw.text((width / 2, 32), caption, 255, font, anchor="mm")
    index = np.asarray(strip) // 16 + np.uint8(_GREYS)
    index[6:19, left:right] = np.linspace(0, _LEVELS - 1, right - left)
    return np.asarray(index)


@cache
def _palette() -> bytes:
    import cv2

    ramp = np.linspace(16, 255, _LEVELS).astype(np.uint8)[None]
    colours = cv2.applyColorMap(ramp, cv2.COLORMAP_INFERNO)[0, :, ::-1].astype(float)
    dimmed = 0.35 * colours + 0.35 * (colours @ [0.3, 0.59, 0.11])[:, None] + 14
    greys = np.linspace(24, 255, 16)[:, None].repeat(3, axis=1)
    return np.vstack([colours, dimmed, greys, _GREEN, [255, 255, 255]]).astype(np.uint8).tobytes()
