"""Smooth functions of a positive number, as tables that a float's own bits index."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thermomesh.arrays import Floats, in_blocks

_SINGLE_RANGE = 2.0**-126, 2.0**127


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Linear between nodes that cut each octave into 2 ** `bits` equal steps.

    A float's exponent and leading bits are then the number of its step, so a value takes no logarithm and no search.
    A step's line is `intercept + slope * x`. The first and the last stand for all below and above the nodes.
    """

    bits: int
    nodes: Floats
    intercept: Floats
    slope: Floats

    @classmethod
    def of(
        cls,
        function: Callable[[Floats], Floats],
        low: float,
        high: float,
        bits: int,
        outside: tuple[float, float],
    ) -> "Tabulated":
        """From the node at or below `low` to the one above `high`. Beyond them the values are `outside`."""
        first, last = np.array([low, high]).view(np.int64) >> (52 - bits)
        nodes = (np.arange(first, last + 2) << (52 - bits)).view(float)
        values = function(nodes)
        slope = np.diff(values) / np.diff(nodes)
        intercept = np.r_[outside[0], values[:-1] - slope * nodes[:-1], outside[1]]
        return cls(bits, nodes, intercept, np.r_[0.0, slope, 0.0])

    def __call__(self, x: Floats) -> Floats:
        """For float32 or float64 of any shape, in the same. What is not finite gives NaN."""
        if x.dtype == np.float32 and self._single is None:
            return self(x.astype(float)).astype(np.float32)
        shift, start, intercept, slope = (x.dtype == np.float32 and self._single) or self._double

        def on_line(own: Floats) -> Floats:
            step = np.subtract(own.view(f"i{own.itemsize}") >> shift, start, dtype=np.intp)
            return np.asarray(slope.take(step, mode="clip") * own + intercept.take(step, mode="clip"))

        with np.errstate(invalid="ignore"):
            return in_blocks(on_line, x.reshape(-1), rows=2**16).reshape(x.shape)

    @cached_property
    def _double(self) -> tuple[int, int, Floats, Floats]:
        shift = 52 - self.bits
        return shift, int(self.nodes.view(np.int64)[0] >> shift) - 1, self.intercept, self.slope

    @cached_property
    def _single(self) -> tuple[int, int, Floats, Floats] | None:
        """None where the nodes go beyond what float32 holds."""
        if not _SINGLE_RANGE[0] <= self.nodes[0] < self.nodes[-1] <= _SINGLE_RANGE[1]:
            return None
        shift, first = 23 - self.bits, self.nodes[:1].astype(np.float32).view(np.int32)[0]
        return (
            shift,
            int(first >> shift) - 1,
            self.intercept.astype(np.float32),
            self.slope.astype(np.float32),
        )
