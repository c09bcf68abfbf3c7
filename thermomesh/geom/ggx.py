"""Slopes of the isotropic GGX distribution, with Smith's masking (Walter and others 2007)."""

import numpy as np

from thermomesh.arrays import Floats, dot_rows


def sample_lobe(
    roughness: Floats | float, cosine: Floats, shift: Floats | float = 0.0, count: int = 384
) -> tuple[Floats, Floats, Floats]:
    """Reflect a view from the side of +x on the GGX slopes that it sees about the normal +z (Dupuy and Benyoub 2023).

    cosine: (n,), of the view angle. roughness, shift: one value or (n, 1); the shift turns the lattice of samples.
    Returns (3, n, count) directions, the cosine on each slope, and the share of each ray that no other slope masks.
    They are float32 if all arguments are.
    """
    cosine = np.clip(cosine, 0.02, 1.0)[:, None]
    sine, step = np.sqrt(1 - cosine**2), np.arange(count, dtype=cosine.dtype)
    stretched = np.hypot(roughness * sine, cosine)
    x, z = roughness * sine / stretched, cosine / stretched
    height = (1 - (step + (0.5 + 7 * shift) % 1) / count) * (1 + z) - z
    turn, radius = (
        2 * np.pi * ((np.arange(count) * 0.6180339887 % 1).astype(cosine.dtype) + shift),
        np.sqrt(np.maximum(1 - height**2, 0)),
    )
    slope = np.stack([roughness * (radius * np.cos(turn) + x), roughness * radius * np.sin(turn), height + z])
    slope /= np.sqrt(dot_rows(slope, slope)) + 1e-30
    on_slope = slope[0] * sine + slope[2] * cosine
    rays = 2 * on_slope * slope - np.stack([sine, 0 * sine, cosine])
    rise = np.maximum(rays[2], 0)
    return rays, on_slope, 2 * rise / (rise + np.sqrt(roughness**2 + (1 - roughness**2) * rise**2))
