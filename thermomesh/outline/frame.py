"""A shot's frame before it has a pose."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import binary_erosion, distance_transform_edt

from thermomesh.arrays import Floats
from thermomesh.emissivity.inversion import Condition
from thermomesh.emissivity.planck import signal_per_k
from thermomesh.errors import InputError
from thermomesh.formats.thermograms import Thermogram
from thermomesh.notes import Notes
from thermomesh.projection.lines import Line, find_lines, noise_of
from thermomesh.projection.pixels import inside_polygons
from thermomesh.projection.pose import Pose
from thermomesh.projection.tube import Sampler
from thermomesh.runtime.footprint import check_frame
from thermomesh.survey import Survey, folder_of
from thermomesh.survey.resolve.frames import Radiometry
from thermomesh.survey.resolve.orientation import lens_of
from thermomesh.survey.resolve.shots import condition_of
from thermomesh.survey.shots import Shot

_LEAST_NOISE_K = 0.02


@dataclass(frozen=True, eq=False)
class Frame:
    """The sampler's image is in `level`s: linear in the signal, and about kelvin above the air."""

    sampler: Sampler
    noise_k: float
    condition: Condition
    radiometry: Radiometry

    @cached_property
    def lines(self) -> list[Line]:
        """Its long straight edges."""
        return find_lines(self.sampler.image, self.sampler.usable, self.sampler.lens, self.noise_k)

    def level(self, signal: Floats) -> Floats:
        """A signal on the scale of the sampler's image."""
        return _level(signal, self.condition)

    def stored(self, levels: Floats) -> Floats:
        """The signal that the file would hold for these levels."""
        zero, unit = self.level(self.radiometry.reaching(np.array([0.0, 1.0])))
        return np.asarray((levels - zero) / (unit - zero))


def prepare(survey: Survey, shot: Shot, thermogram: Thermogram) -> Frame:
    """The frame as levels, with its gaps filled from their neighbours and marked as not usable."""
    check_frame(*thermogram.celsius.shape)
    lens = lens_of(shot.camera_in(survey.cameras), thermogram, folder_of(survey))
    radiometry, condition = condition_of(survey, shot, thermogram, Notes())  # noted when the shot is placed
    image = _level(radiometry.signal(thermogram, slice(None)), condition).reshape(lens.rows, lens.columns)
    known = np.isfinite(image)
    if not known.any():
        raise InputError("no pixel of the frame has a value. Check the file and its unit.")
    if not known.all():
        image = image[tuple(distance_transform_edt(~known, return_distances=False, return_indices=True))]
    usable = known & ~inside_polygons([np.array(polygon) for polygon in shot.exclude], lens)
    usable = binary_erosion(usable, iterations=2, border_value=1)
    return Frame(Sampler(image, usable, lens), max(noise_of(image), _LEAST_NOISE_K), condition, radiometry)


def _level(signal: Floats, condition: Condition) -> Floats:
    curve, air_k = condition.curve, condition.environment.air_k
    return np.asarray((signal - curve.signal(air_k)) / signal_per_k(curve, air_k), float)


def with_pose(shot: Shot, pose: Pose) -> Shot:
    """The shot with this pose, in place of the keys that it was found from."""
    cleared = dict.fromkeys(("edges", "pipe_pixel", "pitch_deg", "below_m", "at_m", "corners", "outlines"))
    cleared |= dict.fromkeys(("beside", "keep_foreground"))
    position, look_at = tuple(pose.position.tolist()), tuple((pose.position + pose.forward).tolist())
    aim = {"position": position, "look_at": look_at, "roll_deg": pose.roll_deg}
    return shot.model_copy(update=cleared | aim)
