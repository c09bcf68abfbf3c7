"""A synthetic town and a drone's flight over it, of any size, for the speed benchmarks."""

from pathlib import Path

import numpy as np
import tifffile
import trimesh
from scipy.ndimage import gaussian_filter

from thermomesh.geom import shapes
from thermomesh.geom.facets import cut_evenly
from thermomesh.geom.surface import Surface

PITCH_M, MARGIN_M = 30.0, 48.0  # of the plots, and from the edge to where a camera looks
SURVEY = """[model]
file = "town.glb"
up = "z"
facet_size_m = 1000  # each triangle is one facet

[weather]
air_c = 2.0
humidity_pct = 75
wind_m_s = 1.0
ground_c = 0.5
sky_c = -25.0

[materials.skin]
emissivity = 0.9
specularity = {specularity}

[parts."*"]
material = "skin"

[cameras.ir]
fov_deg = 45.0
band_um = [7.5, 13.0]
exported_with = {{ emissivity = 1.0, distance_m = 0.0 }}
"""


def write_town(
    folder: Path, triangles: int, frames: int, specularity: float = 0.0, plots: tuple[int, int] = (8, 8)
) -> Path:
    """Write the model, the 640 x 512 frames (smooth noise) and their survey, and return the survey's path."""
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(0)
    corners = _cut_into(_town(random, plots), triangles).corners
    mesh = trimesh.Trimesh(corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3), process=False)
    mesh.export(folder / "town.glb")
    text = SURVEY.format(specularity=specularity)
    texture = 30 * gaussian_filter(random.normal(size=(1024, 1280)), 12)
    for number in range(frames):
        row, column = random.integers(0, 512, 2)
        frame_c = 3 + texture[row : row + 512, column : column + 640] + random.normal(0, 0.05, (512, 640))
        tifffile.imwrite(folder / f"{number}.tif", frame_c.astype(np.float32))
        x, y, heading = (
            *random.uniform(MARGIN_M, PITCH_M * np.array(plots) - MARGIN_M),
            random.uniform(0, 2 * np.pi),
        )
        stand = [round(x - 45 * np.cos(heading), 2), round(y - 45 * np.sin(heading), 2), 80]
        text += f'\n[[shots]]\nfile = "{number}.tif"\n'
        text += f"position = {list(map(float, stand))}\nlook_at = [{x:.2f}, {y:.2f}, 0]\n"
    (folder / "survey.toml").write_text(text)
    return folder / "survey.toml"


def _town(random: np.random.Generator, plots: tuple[int, int]) -> Surface:
    """One skin, as photogrammetry gives it: a block on each plot, and the streets between."""
    pieces = []
    for x, y in PITCH_M * np.argwhere(np.ones(plots)):
        block = shapes.box(np.array([18, 18, random.uniform(6, 20)]), np.array([x, y, 0]))
        pieces.append(block.corners[block.normals[:, 2] > -0.5])
        pieces.append(shapes.wall(PITCH_M - 18, 18, np.array([x + 18, y, 0]), 0).corners)
        pieces.append(shapes.wall(PITCH_M, PITCH_M - 18, np.array([x, y + 18, 0]), 0).corners)
    return Surface.flat(np.concatenate(pieces))


def _cut_into(surface: Surface, triangles: int) -> Surface:
    size_m = np.sqrt(2 * surface.areas_m2.sum() / triangles)
    for _ in range(3):
        size_m *= np.sqrt(len(cut_evenly(surface, size_m)) / triangles)
    return cut_evenly(surface, size_m)
