"""A pinhole lens with Brown distortion, in OpenCV's conventions."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from thermomesh.arrays import Floats, checked, unit
from thermomesh.errors import InputError

Distortion = tuple[float, float, float, float, float]
NO_DISTORTION: Distortion = (0.0, 0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Lens:
    """Pixels are (column, row), with (0, 0) at the centre of the top left one.

    The camera looks along +z, with x to the right and y down. A point (X, Y, Z) lands on column
    fx * x' + skew_px * y' + cx and row fy * y' + cy, where (x', y') is (X / Z, Y / Z) after Brown's distortion
    with `distortion` = k1, k2, p1, p2, k3. All of fx, fy, cx and cy are in pixels.
    """

    columns: int
    rows: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: Distortion = NO_DISTORTION
    skew_px: float = 0.0

    @classmethod
    def from_fov(
        cls, columns: int, rows: int, fov_deg: float, distortion: Distortion = NO_DISTORTION
    ) -> "Lens":
        """`fov_deg` spans the columns from edge to edge, before distortion."""
        if not 0 < fov_deg < 180:
            raise InputError(f"the field of view is {fov_deg:g} degrees. Give one between 0 and 180.")
        focal = float(columns / 2 / np.tan(np.radians(fov_deg) / 2))
        return cls(columns, rows, focal, focal, (columns - 1) / 2, (rows - 1) / 2, distortion)

    @classmethod
    def from_matrix(cls, columns: int, rows: int, matrix: ArrayLike, distortion: ArrayLike = ()) -> "Lens":
        """From the (3, 3) camera matrix and the distortion coefficients that `cv2.calibrateCamera` gives."""
        (fx, skew, cx), (zero, fy, cy), last = checked("matrix", matrix, 3, 3).tolist()
        if skew or zero or last != [0, 0, 1] or min(fx, fy) <= 0:
            raise InputError(
                "matrix must be [[fx, 0, cx], [0, fy, cy], [0, 0, 1]], with fx and fy above zero."
            )
        terms = np.append(checked("distortion", np.ravel(distortion), -1), NO_DISTORTION)
        k1, k2, p1, p2, k3 = terms[:5].tolist()
        if terms[5:].any():
            raise InputError(
                "the lens has more terms than k1, k2, p1, p2 and k3. Calibrate it with those five."
            )
        return cls(columns, rows, fx, fy, cx, cy, (k1, k2, p1, p2, k3))

    def resized(self, columns: int, rows: int) -> "Lens":
        """The same field of view on another grid of pixels."""
        across, down = columns / self.columns, rows / self.rows
        cx, cy = (self.cx + 0.5) * across - 0.5, (self.cy + 0.5) * down - 0.5
        return Lens(
            columns, rows, self.fx * across, self.fy * down, cx, cy, self.distortion, self.skew_px * across
        )

    def zoomed(self, factor: float) -> "Lens":
        """With the focal length multiplied by `factor`."""
        return replace(self, fx=self.fx * factor, fy=self.fy * factor, skew_px=self.skew_px * factor)

    @property
    def fov_deg(self) -> float:
        return float(2 * np.degrees(np.arctan(self.columns / 2 / self.fx)))

    @property
    def pixel_rad(self) -> float:
        """The angle that a pixel spans on the axis."""
        return float(1 / np.sqrt(self.fx * self.fy))

    @property
    def cone_rad(self) -> float:
        """The angle from the axis to the frame's farthest corner."""
        corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * [self.columns, self.rows] - 0.5
        cosines = np.nan_to_num(self.rays(corners)[:, 2], nan=float(np.cos(np.arctan(self.fold_radius))))
        return float(np.arccos(cosines.min()))

    @property
    def sides(self) -> Floats:
        """(4, 3) inward normals, in the camera's axes, of planes through the lens that hold all its rays."""
        return _sides(self)

    @cached_property
    def fold_radius(self) -> float:
        """The tangent of the angle past which the radial polynomial turns back into the frame."""
        k1, k2, _, _, k3 = self.distortion
        # Solved for 1 / r^2, so that a tiny last term cannot overflow.
        roots = np.roots([1.0, 3 * k1, 5 * k2, 7 * k3])
        return float(1 / np.sqrt(roots.real[np.abs(roots.imag) < 1e-9].max(initial=1e-6)))

    def project(self, points: Floats) -> Floats:
        """(..., 3) points in the camera's axes to (..., 2) pixels; NaN behind the lens or past its fold."""
        depth = np.where(points[..., 2] > 1e-9, points[..., 2], np.nan)
        across, down = points[..., 0] / depth, points[..., 1] / depth
        x, y = self._distort(
            np.where(across * across + down * down < self.fold_radius**2, across, np.nan), down
        )
        return np.stack([self.fx * x + self.skew_px * y + self.cx, self.fy * y + self.cy], axis=-1)

    def rays(self, pixels: Floats) -> Floats:
        """(..., 2) pixels to (..., 3) unit vectors in the camera's axes; NaN where no ray lands."""
        goal_y = (pixels[..., 1] - self.cy) / self.fy
        goal_x = (pixels[..., 0] - self.cx - self.skew_px * goal_y) / self.fx
        x, y = self._undistort(goal_x, goal_y) if any(self.distortion) else (goal_x, goal_y)
        return unit(np.stack([x, y, np.ones_like(x)], axis=-1))

    def pixel_rays(self) -> Floats:
        """(rows * columns, 3) float32 rays through the pixel centres. Shared: do not write to it."""
        return _pixel_rays(self)

    def _distort(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if not any(self.distortion):
            return x, y
        k1, k2, p1, p2, k3 = self.distortion
        r2 = x * x + y * y
        radial = 1 + r2 * (k1 + r2 * (k2 + r2 * k3))
        across = x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x)
        down = y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y)
        return across, down

    def _undistort(self, goal_x: Floats, goal_y: Floats) -> tuple[Floats, Floats]:
        """Newton's method, kept inside the fold: OpenCV's fixed-point loop fails there without a sign."""
        k1, k2, p1, p2, k3 = self.distortion
        x, y = goal_x, goal_y
        with np.errstate(all="ignore"):
            for _ in range(25):
                shrink = np.minimum(1, 0.99 * self.fold_radius / np.hypot(x, y))
                x, y = x * shrink, y * shrink
                now_x, now_y = self._distort(x, y)
                miss_x, miss_y = now_x - goal_x, now_y - goal_y
                found = np.hypot(miss_x, miss_y) < 1e-9
                if found.all():
                    break
                r2 = x * x + y * y
                radial = 1 + r2 * (k1 + r2 * (k2 + r2 * k3))
                slope = 2 * (k1 + r2 * (2 * k2 + 3 * k3 * r2))
                xx = radial + slope * x * x + 2 * p1 * y + 6 * p2 * x
                yy = radial + slope * y * y + 2 * p2 * x + 6 * p1 * y
                xy = slope * x * y + 2 * p1 * x + 2 * p2 * y
                determinant = xx * yy - xy * xy
                x = x - (yy * miss_x - xy * miss_y) / determinant
                y = y - (xx * miss_y - xy * miss_x) / determinant
        return np.where(found, x, np.nan), np.where(found, y, np.nan)


@lru_cache(maxsize=4)
def _pixel_rays(lens: Lens) -> Floats:
    grid = np.stack(np.meshgrid(np.arange(lens.columns), np.arange(lens.rows)), axis=-1)
    rays = lens.rays(grid.reshape(-1, 2).astype(float)).astype(np.float32, order="F")
    rays.flags.writeable = False
    return rays


@lru_cache(maxsize=64)
def _sides(lens: Lens) -> Floats:
    across, down = np.arange(-1.0, lens.columns + 1), np.arange(-1.0, lens.rows + 1)
    rim = [np.broadcast_arrays(across, down[end]) for end in (0, -1)]
    rim += [np.broadcast_arrays(across[end], down) for end in (0, -1)]
    rays = lens.rays(np.hstack(rim).T)
    outward = np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])
    tangents = np.nan_to_num((rays[:, :2] / rays[:, 2:] @ outward.T).max(axis=0), nan=lens.fold_radius)
    return unit(np.column_stack([-outward, tangents]))
