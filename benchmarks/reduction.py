"""What the Monte Carlo costs beside the run, and how its cells compare with solving every facet again.

    python benchmarks/reduction.py cost [SURVEY ...] [--facet-size M]
    python benchmarks/reduction.py error [SURVEY ...] [--trials 8]

`error` lets the camera, the emissivities, the sky, the ground, the room, the air and the wind err together.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from thermomesh import Survey, load_survey
from thermomesh.emissivity.materials import Material
from thermomesh.heat.loss import facet_flux
from thermomesh.notes import Notes
from thermomesh.pipeline import Analysis, analyse
from thermomesh.runtime.cache import Cache
from thermomesh.runtime.workers import Workers
from thermomesh.steps.solve import solve
from thermomesh.survey.options import Uncertainty
from thermomesh.uncertainty.cells import reduce_to_cells
from thermomesh.uncertainty.propagation import propagate
from thermomesh.uncertainty.tolerances import INDOORS, OUTDOORS, Tolerances
from thermomesh.uncertainty.trials import Trials

LIMITS = {"camera_k": 2, "sky_k": 5, "ground_k": 2, "room_k": 1, "air_k": 0.5, "wind_m_s": 0.5}
# These only scale a result, so there is nothing to solve again.
LEFT_OUT = dict.fromkeys(("sky_longwave_w_m2", "convection_pct", "size_pct", "unseen_pct"), 0)


def by_cells(survey: Survey, analysis: Analysis) -> tuple[np.ndarray, Tolerances, Trials, int]:
    """Each part's watts in each trial."""
    scene, frames = analysis.scene, analysis.frames
    tolerances = Tolerances.of_inputs(survey.uncertainty, survey.materials, scene.parts, frames.shots)
    cells = reduce_to_cells(scene.surface, scene.parts, frames.solution, analysis.flux)
    draws = propagate(
        cells, analysis.skin.bodies, tolerances, Trials(tolerances.inputs, survey.uncertainty), {}
    )
    watts, trials = draws.flux_w_m2 * cells.area_m2[:, None], draws.trials
    parts = [
        watts[cells.of_part(k)].sum(axis=0) for k, part in enumerate(analysis.scene.parts) if part.counted
    ]
    return np.array(parts), tolerances, trials, len(cells)


def in_full(analysis: Analysis, tolerances: Tolerances, trials: Trials, trial: int) -> np.ndarray:
    """The same by the engine itself, on the views and the view factors that it has traced."""

    def error(cause: str, which: str = "") -> float:
        return float(trials.error(cause, which)[trial])

    views, conditions = analysis.frames.solution.radiation.views, []
    signal = views.signal.astype(float)
    for index, condition in enumerate(analysis.frames.solution.radiation.conditions):
        around, own = condition.environment, views.shot == index
        side = INDOORS if around.indoors else OUTDOORS
        ground_by_k = (
            LIMITS["room_k"] * error("room") if around.indoors else LIMITS["ground_k"] * error("ground")
        )
        sky_by_k = ground_by_k if around.indoors else LIMITS["sky_k"] * error("sky", "band")
        changed = replace(
            around,
            air_k=around.air_k + LIMITS["air_k"] * error("air", side),
            ground_k=around.ground_k + ground_by_k,
            sky_k=tuple(kelvin + sky_by_k for kelvin in around.sky_k),
            wind_m_s=max(0.0, around.wind_m_s + LIMITS["wind_m_s"] * error("wind", side)),
        )
        conditions.append(replace(condition, environment=changed))
        signal[own] = condition.curve.signal(
            condition.curve.kelvin(signal[own]) + LIMITS["camera_k"] * error("camera", side)
        )
    parts = []
    for part in analysis.scene.parts:
        if part.entry.material in tolerances.materials:
            by, given = error("emissivity", part.entry.material), part.material.emissivity
            end = tolerances.materials[part.entry.material][2 + (by > 0)]
            curve = type(given)(given.table + abs(by) * (end.table - given.table))
            part = replace(part, material=Material(curve, part.material.specularity))
        if part.entry.temperature_c is not None:
            by_k = LIMITS["ground_k"] * error("ground") + LIMITS["room_k"] * error("room")
            part = replace(
                part, entry=part.entry.model_copy(update={"temperature_c": part.entry.temperature_c + by_k})
            )
        parts.append(part)
    scene, outer_skin = replace(analysis.scene, parts=tuple(parts)), analysis.skin
    radiation = replace(
        analysis.frames.solution.radiation,
        materials=scene.materials,
        conditions=conditions,
        views=replace(views, signal=signal),
    )
    solution = solve(scene, outer_skin, radiation, Notes(), Cache())
    bodies = outer_skin.bodies
    flux = facet_flux(radiation, scene.surface, bodies, solution.temperature_k, solution.radiating_k, Notes())
    watts = np.bincount(scene.surface.part, np.nan_to_num(flux.total_w_m2) * scene.surface.areas_m2)
    return watts[[part.counted for part in parts]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=("cost", "error"))
    parser.add_argument("surveys", nargs="*", type=Path)
    parser.add_argument("--facet-size", type=float, metavar="M")
    parser.add_argument("--trials", type=int, default=8)
    args = parser.parse_intermixed_args()
    examples = sorted((Path(__file__).parents[1] / "examples").glob("*/survey.toml"))
    for path in args.surveys or [own for own in examples if any(own.parent.glob("*.tif"))]:
        survey = load_survey(path)
        if args.facet_size:
            survey = survey.model_copy(
                update={"model": survey.model.model_copy(update={"facet_size_m": args.facet_size})}
            )
        if args.what == "error":
            survey = survey.model_copy(update={"uncertainty": Uncertainty(**LIMITS, **LEFT_OUT)})
        start = time.process_time()
        analysis = analyse(survey, Workers())
        solved = time.process_time()
        watts, tolerances, trials, cells = by_cells(survey, analysis)
        line = f"{path.parent.name:18}{len(analysis.scene.surface):9,} facets{cells:5} cells"
        if args.what == "cost":
            print(
                f"{line}  run {solved - start:5.1f} s, draws {time.process_time() - solved:4.2f} s of processor time"
            )
            continue
        full = np.array([in_full(analysis, tolerances, trials, -1 - k) for k in range(args.trials)]).T
        reach = np.ptp(np.quantile(watts, (0.025, 0.975), axis=1), axis=0) / 2
        off = np.abs(watts[:, : -1 - args.trials : -1] - full)[reach > 0] / reach[reach > 0, None]
        print(
            f"{line}  off by {np.sqrt(np.mean(off**2)):.1%} RMS and {off.max():.1%} at most of a part's half-width"
        )


if __name__ == "__main__":
    main()
