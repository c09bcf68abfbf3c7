"""The files of a run."""

from collections.abc import Sequence
from pathlib import Path

from thermomesh.pipeline import Analysis
from thermomesh.report.content.assemble import Drawn, Stationery, describe, frames_wanted
from thermomesh.report.content.model import drawn_for_the_cover
from thermomesh.report.documents import write_documents
from thermomesh.report.facet_files import write_table, write_vtp
from thermomesh.report.flat_maps import write_pipe_tables, write_rectified, write_unrolled
from thermomesh.report.folder import write_json
from thermomesh.report.shot_files import chosen_frames, write_shots
from thermomesh.runtime.side_by_side import SideBySide
from thermomesh.runtime.workers import Workers
from thermomesh.steps.scene import Scene
from thermomesh.steps.tabulate import FacetTable, facet_corners_m
from thermomesh.summary import Figures
from thermomesh.survey.model import Model
from thermomesh.survey.resolve.shots import PlacedShot


def write_outputs(
    folder: Path,
    model: Model,
    analysis: Analysis,
    summary: Figures,
    stationery: Stationery,
    workers: Workers,
) -> None:
    result, table, frames, pipes, scene, *_ = analysis
    shots, areas_m2 = frames.shots, scene.surface.areas_m2
    write_json(folder / "summary.json", summary)
    write_pipe_tables(folder, summary)
    # What tells its progress stays on the caller's thread.
    with SideBySide(2) as beside:
        drawn_model = beside.start(drawn_for_the_cover, summary, table, scene, workers.cache)
        beside.start(write_table, folder / "facets.csv", table.columns, table.part_names)
        beside.start(_write_mesh, folder / "model.vtp", scene, table)
        if model.shape == "pipe" and "pipe" in pipes:
            write_unrolled(folder, pipes["pipe"], frames.footprint_m, summary)
        wall = write_rectified(folder, model, scene, frames) if model.shape == "wall" else None
        telling = chosen_frames(shots, frames.solution.views, areas_m2, result.hot_spots)
        pairs = write_shots(folder, frames, {*telling, *frames_wanted(summary)}, workers)
        maps = _write_route(folder, summary, scene, shots, workers)
        drawn = Drawn(drawn_model.result(), pairs, telling, pipes, wall, maps)
        document = describe(summary, stationery, drawn, scene.parts, shots)
        write_documents(folder, document, stationery)


def _write_mesh(path: Path, scene: Scene, table: FacetTable) -> None:
    write_vtp(path, facet_corners_m(scene, table), table.columns, table.part_names)


def _write_route(
    folder: Path, summary: Figures, scene: Scene, shots: Sequence[PlacedShot], workers: Workers
) -> Figures | None:
    """The files of pipes on a map grid. Returns the report's maps."""
    if "route" not in summary:
        return None
    from thermomesh.report.page.maps import route_section
    from thermomesh.report.route_files import write_route

    write_route(folder, summary)
    return route_section(summary["route"], scene.axes, shots, workers.progress)
