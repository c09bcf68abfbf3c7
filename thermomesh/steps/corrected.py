"""A frame, corrected pixel by pixel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from thermomesh.arrays import Array, Bools, Bytes, Floats, Ints
from thermomesh.constants import ZERO_C_K
from thermomesh.emissivity.radiation import Outlook
from thermomesh.geom.lobes import with_obstruction
from thermomesh.heat.measurement import Solution, States
from thermomesh.runtime.cache import Store
from thermomesh.steps.observe import Pixels, Tracer, trace_frame
from thermomesh.survey.resolve.shots import PlacedShot

_HALVES = np.arange(2**16, dtype=np.uint16).view(np.float16).astype(np.float32)


@dataclass(frozen=True, eq=False)
class CorrectedFrame:
    """Images of (rows, columns). corrected_c: NaN where a pixel was left out. face: the facet shown, or -1."""

    shot: PlacedShot
    corrected_c: Floats
    face: Ints
    _signal: Floats
    _lines: Bytes

    @cached_property
    def apparent_c(self) -> Floats:
        """As a camera set to emissivity 1 would show it."""
        kelvin = self.shot.radiometry.curve.kelvin(self._signal)
        return (kelvin - ZERO_C_K).astype(np.float32).reshape(self.face.shape)

    @cached_property
    def outline(self) -> Bools:
        """The model's edges, as `Edges.lines`."""
        return np.unpackbits(self._lines, count=2 * self.face.size).view(bool).reshape(2, *self.face.shape)


@dataclass(frozen=True, eq=False)
class Corrector:
    """All that correcting a frame needs. One whose pixels are not in the `store` is traced again."""

    tracer: Tracer
    outlook: Outlook
    states: States
    store: Store

    def __call__(self, shot: PlacedShot) -> CorrectedFrame:
        tracer, shape, curve = self.tracer, (shot.lens.rows, shot.lens.columns), shot.radiometry.curve
        size, request = shape[0] * shape[1], shot.request
        packed = self.store.fetch(lambda: Pixels.of(trace_frame(tracer, request)), "pixels", tracer, request)

        pixels = np.flatnonzero(np.unpackbits(packed.used, count=size).view(bool))
        signal = shot.radiometry.reaching(packed.stored)
        views = packed.views.apply(_single)
        views = replace(
            views, facet=packed.face[pixels], signal=signal[pixels], shot=np.zeros(len(pixels), np.int32)
        )
        views = with_obstruction(
            tracer.surface, views, shot.pose.position[None], self.outlook.materials.roughness
        )
        if any(shot.correction_k):
            radius2 = shot.radius2(np.column_stack(np.divmod(pixels, shape[1])[::-1]))
            by_k = np.polynomial.polynomial.polyval(radius2, shot.correction_k)
            views = replace(views, signal=curve.signal(curve.kelvin(views.signal) + by_k))
        lines, corrected_c = self.outlook.sightlines(views, shot.condition), np.full(size, np.nan, np.float32)
        reflected = lines.reflected(self.states[curve]).astype(np.float32)
        corrected_c[pixels] = lines.temperature_k(reflected) - ZERO_C_K
        return CorrectedFrame(
            shot, corrected_c.reshape(shape), packed.face.reshape(shape), signal, packed.lines
        )


def _single(array: Array) -> Array:
    """float16 as float32. A table is faster than NumPy's own conversion."""
    return _HALVES.take(array.view(np.uint16)) if array.dtype == np.float16 else array


@dataclass(frozen=True, eq=False)
class CorrectedFrames:
    """A survey's frames. Each is corrected when it is asked for, so they never have to be in memory together."""

    tracer: Tracer
    shots: Sequence[PlacedShot]
    solution: Solution
    store: Store

    def __getitem__(self, index: int) -> CorrectedFrame:
        return self.corrector(self.shots[index])

    @cached_property
    def corrector(self) -> Corrector:
        return Corrector(self.tracer, self.solution.radiation.outlook, self.solution.states, self.store)

    @cached_property
    def footprint_m(self) -> float:
        """The usual width of a pixel on the surface."""
        return float(np.median(self.solution.views.footprint_m))
