"""Shots from a photogrammetry project: its frames, and its poses brought into the model's frame."""

import glob
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from thermomesh.errors import InputError, located, suggest
from thermomesh.formats.poses import match_frames, read_poses
from thermomesh.formats.thermograms.dji import expect_frames
from thermomesh.geom.mesh import Mesh
from thermomesh.notes import Notes
from thermomesh.projection.lens import Lens
from thermomesh.projection.pose import Pose
from thermomesh.projection.similarity import Rig
from thermomesh.runtime.workers import Workers
from thermomesh.survey import Survey, folder_of, locate
from thermomesh.survey.resolve.alignment import align
from thermomesh.survey.resolve.frames import MOST_FRAMES
from thermomesh.survey.resolve.geometry import Axes
from thermomesh.survey.shots import Poses, Shot

_NO_FRAMES = (".json", ".mrk", ".toml", ".xml", ".xmp", "thumbs.db")  # what else lies in a folder of frames


@dataclass(frozen=True, eq=False)
class Posed:
    """`pose` is local. `lens` is None where the project's lens is that of another camera.

    A frame that has no pose has the `cause` in its place.
    """

    shot: Shot
    pose: Pose | None
    lens: Lens | None
    cause: str = ""


def posed_frames(
    survey: Survey, mesh: Mesh, axes: Axes, notes: Notes, workers: Workers
) -> tuple[list[Posed], Mesh, Axes]:
    """The frames under [poses], and the model, which is scaled and levelled if it came with them."""
    table, folder = survey.poses, folder_of(survey)
    if table is None:
        return [], mesh, axes
    with located("poses"):
        if (table.camera is not None or len(survey.cameras) > 1) and table.camera not in survey.cameras:
            known = suggest(table.camera or "", survey.cameras)
            raise InputError(f"give as camera one of those in the survey. {known}")
        if table.file is None:
            return _by_gps(survey, table, mesh, axes, notes, workers), mesh, axes
        project = read_poses(locate(folder, table.file), notes)
        names = _frame_names(table.frames, folder)
        matches = match_frames(list(names), project.views, notes)
        views = [project.views[match.name] for match in matches.values()]
        local_from_file, mesh, axes = align(table, folder, project, views, mesh, axes, notes)
    rig = Rig.from_angles(np.array(table.rig_offset_m or (0.0, 0.0, 0.0)), *(table.rig_turn_deg or ()))
    rigged = bool(table.given("rig_offset_m", "rig_turn_deg"))
    if not rigged and any(match.other_camera for match in matches.values()):
        notes.warn(
            "pose_in_doubt",
            "The poses are those of the visible camera, and the thermal one is taken to look the same way from "
            "the same place. Give rig_offset_m and rig_turn_deg under [poses], or refine_poses under [method].",
        )
    posed = []
    for (path, match), view in zip(matches.items(), views, strict=True):
        shot = Shot.model_construct(file=names[path], camera=table.camera)
        pose = rig.thermal_pose(local_from_file.apply_to_pose(view.pose))
        posed.append(Posed(shot, pose, None if rigged or match.other_camera else view.lens))
    return posed, mesh, axes


def _by_gps(
    survey: Survey, table: Poses, mesh: Mesh, axes: Axes, notes: Notes, workers: Workers
) -> list[Posed]:
    from thermomesh.survey.resolve.flown import poses_on_model, read_flight

    folder, level = folder_of(survey), survey.model.ground_level
    shots = [
        Shot.model_construct(file=name, camera=table.camera)
        for name in _frame_names(table.frames, folder).values()
    ]
    ground_m = float((mesh.vertices[:, 2].min() if level is None else level * axes.unit_m) - axes.origin_m[2])
    names = [shot.file or "" for shot in shots]
    expect_frames(folder / name for name in names)
    with read_flight(names, shots[0].camera_in(survey.cameras), folder, workers) as (frames, causes):
        poses = poses_on_model(frames, table, axes, ground_m, notes, workers) if frames else {}
    return [
        Posed(shot, poses.get(name), None, causes.get(name, "it does not tell its height."))
        for shot, name in zip(shots, names, strict=True)
    ]


def _frame_names(frames: str, folder: Path) -> dict[Path, str]:
    """Each frame's path, and its name from the survey's folder."""
    pattern = frames.replace("\\", "/")
    if whole := locate(folder, pattern).is_dir():
        pattern = f"{glob.escape(pattern)}/*"
    # Cameras write .JPG, and people type .jpg.
    stem, dot, suffix = pattern.rpartition(".")
    if dot and suffix.isalnum():
        pattern = f"{stem}." + "".join(f"[{letter.lower()}{letter.upper()}]" for letter in suffix)
    names = list(islice(glob.iglob(pattern, root_dir=folder, recursive=True), MOST_FRAMES + 1))  # noqa: PTH207
    if len(names) > MOST_FRAMES:
        raise InputError(f"frames matches more than the limit of {MOST_FRAMES:,} files. Split the survey.")
    names = [name for name in names if not (whole and name.lower().endswith(_NO_FRAMES))]
    found = {path: name for name in sorted(names) if (path := locate(folder, name)).is_file()}
    if not found:
        raise InputError(f"frames: no file matches '{frames}'. The path starts at the survey's folder.")
    return found
