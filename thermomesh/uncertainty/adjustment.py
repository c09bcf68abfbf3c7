"""One adjustment of a survey, as a surveyor adjusts a network. Its posterior gives the intervals.

The unknowns are the inputs' errors, with their tolerances as priors. Overlaps and a jacket's reflections are reduced to
a few equations first. The references then go through the measurement model on the cells, with all unknowns at once, and
the facets are solved again with what was found.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from thermomesh.arrays import Floats
from thermomesh.cores import both
from thermomesh.errors import InputError, suggest
from thermomesh.notes import Notes
from thermomesh.runtime.cache import Cache
from thermomesh.steps.outer_skin import OuterSkin
from thermomesh.summary import Adjustment
from thermomesh.survey.options import Adjust, Contact, FluxSensor, Uncertainty
from thermomesh.uncertainty import findings, records, rims
from thermomesh.uncertainty.drift import fit_drift
from thermomesh.uncertainty.jacket import JacketFit, fit_jacket
from thermomesh.uncertainty.jacket_balance import FittedMaterial
from thermomesh.uncertainty.posterior import Posterior
from thermomesh.uncertainty.propagation import Draws
from thermomesh.uncertainty.references import Reference, find_references
from thermomesh.uncertainty.tolerances import Tolerances
from thermomesh.uncertainty.trials import NORMAL_95, Input, Trials
from thermomesh.uncertainty.unknowns import STEP, Solved, Unknowns

_MOST_CELL_DRAWS = 10_000_000  # 80 MB an array
_MOST_DRIFT_PARTS = 24
_ROUNDS, _SETTLED = 8, 2e-3


def adjust(
    given: Solved,
    skin: OuterSkin,
    tolerances: Tolerances,
    settings: Adjust,
    spots: Sequence[Contact | FluxSensor],
    notes: Notes,
    cache: Cache,
) -> tuple[Solved, Draws, Adjustment | None]:
    """The adjusted facets, their draws, and the record. With nothing to adjust by, the draws are the priors'."""
    unknowns, (scene, shots, solution, flux) = Unknowns(given, skin, tolerances, cache), given
    references = find_references(spots, scene, skin.in_balance, shots, solution, flux, notes)
    if settings.drift:
        unknowns.drift = fit_drift(scene.surface, shots, solution)
        unknowns.modes = NORMAL_95 * unknowns.drift.modes(_results_to_level(given, references))
        references = findings.tell_drift(unknowns.drift, shots, references, notes)
    fits = _fit_materials(unknowns, settings.materials, notes)
    fitted = [part for material in unknowns.fitted.values() for part in material.parts]
    unknowns.extra = rims.rim_effects(scene, skin.bodies, shots, solution, fitted, notes)

    inputs, solved, errors = unknowns.inputs, given, dict[Input, float]()
    variance = np.array(
        [NORMAL_95**-2 if name in unknowns.normal else tolerances.variance for name in inputs]
    )
    posterior = Posterior(variance, np.zeros((0, len(inputs))), np.zeros(0))
    for fit in fits:
        design = fit.design @ (np.array(fit.inputs)[:, None] == np.array(inputs)).all(axis=2)
        posterior = posterior.plus(design, fit.values)
    if fits or settings.drift:
        errors = dict(zip(inputs, posterior.estimate, strict=True))
        solved = unknowns.solved_at(errors, Notes() if references else notes)
    if references:
        posterior, references = _with_references(
            posterior, inputs, references, solved, unknowns.model(solved, errors, references)[1]
        )
        errors = dict(zip(inputs, posterior.estimate, strict=True))
        solved = unknowns.solved_at(errors, notes)

    def look_for_drift() -> None:
        if not settings.drift:
            findings.suggest_drift(scene.surface, shots, solution, notes)

    cells, model = both(lambda: unknowns.model(solved, errors, references), look_for_drift)[0]
    draws = _draw(posterior, unknowns, references, len(cells), model, notes)
    if not (references or settings.drift or settings.materials):
        return given, draws, None
    form = max(skin.bodies.values(), key=lambda body: scene.surface.areas_m2[body.facets].sum()).form
    materials = {name: material.at for name, material in unknowns.materials.items()}
    lenses, frames = (
        records.drift_results(unknowns.drift, unknowns.drift_k(errors), shots) if unknowns.drift else ([], [])
    )
    before, after = (
        [own.surveyed(state.solution, state.flux) for own in references] for state in (given, solved)
    )
    outwards = np.array([part.outwards * part.counted for part in scene.parts])[cells.part]
    total_w = outwards * cells.area_m2 @ np.nan_to_num(draws.flux_w_m2) * draws.size**2
    checked = findings.checked(references, posterior, draws.trials, total_w)
    record = Adjustment(
        unknowns=records.unknowns(inputs, posterior, tolerances, materials, shots, form) + lenses,
        observations=findings.residuals(references, posterior, before, after, checked, notes),
        frames=frames,
    )
    if all(own.agrees for own in record.observations):
        findings.tell_strain(record.unknowns, posterior, notes)
    return solved, draws, record


def _results_to_level(given: Solved, references: Sequence[Reference]) -> csr_array:
    """(results, views) weights of the means whose drift the draws must carry: the largest parts, and the references."""
    surface, solution = given.scene.surface, given.solution
    seen_m2 = surface.areas_m2 * solution.seen
    largest = np.argsort(-np.bincount(surface.part, seen_m2 * given.scene.counted))[:_MOST_DRIFT_PARTS]
    facets = [given.scene.part_facets[part] for part in largest] + [own.facets for own in references]
    shares = np.concatenate([seen_m2[own] / (seen_m2[own].sum() or 1) for own in facets])
    by_facet = csr_array(
        (shares, np.concatenate(facets), np.cumsum([0, *map(len, facets)])), (len(facets), len(surface))
    )
    facet = solution.views.facet
    return csr_array(
        by_facet @ csr_array((solution.weights, (facet, np.arange(len(facet)))), (len(surface), len(facet)))
    )


def _fit_materials(unknowns: Unknowns, names: Sequence[str], notes: Notes) -> list[JacketFit]:
    """Those that the frames can tell are entered among the unknowns."""
    fits, tolerances, (scene, shots, solution, flux) = [], unknowns.tolerances, unknowns.given
    for name in dict.fromkeys(names):
        if name not in tolerances.materials:
            raise InputError(
                f"adjust.materials: no measured part is of '{name}'. {suggest(name, tolerances.materials)}"
            )
        material = FittedMaterial(name, tolerances.materials[name])
        radiation = replace(unknowns, fitted={name: material}).inputs_at({})[2]
        fit = fit_jacket(
            material, scene, shots, unknowns.skin.in_balance, radiation, solution, flux, tolerances
        )
        if findings.tell_fit(name, fit, notes) and fit is not None:
            unknowns.fitted[name] = material
            del tolerances.materials[name]
            fits.append(fit)
    return fits


def _predicted(references: Sequence[Reference], draws: Draws) -> Floats:
    """(references, trials) changes from the first trial, in units of each one's standard deviation."""
    rows = []
    for own in references:
        by_cell = np.bincount(draws.cells.of_facet[own.facets], own.shares, len(draws.cells))
        row = by_cell @ (draws.surface_k if own.kind == "contact" else draws.flux_w_m2)
        rows.append((row - row[0]) * NORMAL_95 / own.plus_minus)
    return np.array(rows)


def _trials(inputs: Sequence[Input], errors: Floats, settings: Uncertainty) -> Trials:
    """For predicting references, which tell nothing of how the unseen area differs."""
    return Trials(
        inputs,
        settings,
        errors={
            name: row
            for name, row in zip(inputs, errors, strict=True)
            if name[0] not in ("unseen", *rims.CAUSES)
        },
    )


def _with_references(
    before: Posterior,
    inputs: list[Input],
    references: Sequence[Reference],
    solved: Solved,
    model: Callable[[Trials], Draws],
) -> tuple[Posterior, list[Reference]]:
    """Gauss and Newton's method. `solved` is at the estimate `before`, and the references come last."""
    misfit = np.array(
        [
            (own.observed - own.surveyed(solved.solution, solved.flux)) * NORMAL_95 / own.plus_minus
            for own in references
        ]
    )
    after, steps = (
        before,
        STEP * np.hstack([np.zeros((len(inputs), 1)), np.eye(len(inputs)), -np.eye(len(inputs))]),
    )
    left_out = np.zeros(len(references), bool)
    for turn in range(_ROUNDS):
        errors = after.estimate
        predicted = _predicted(
            references,
            model(
                _trials(inputs, np.column_stack([before.estimate, errors[:, None] + steps]), Uncertainty())
            ),
        )
        design = np.subtract(*np.hsplit(predicted[:, 2:], 2)) / (2 * STEP)
        values = misfit - predicted[:, 1] + design @ errors
        if turn == 0:
            left_out = findings.blunders(before.plus(design, values), len(references))
        after = before.plus(design * ~left_out[:, None], values * ~left_out)
        if np.abs(after.estimate - errors).max() < _SETTLED:
            break
    return after, [replace(own, left_out=bool(out)) for own, out in zip(references, left_out, strict=True)]


def _draw(
    posterior: Posterior,
    unknowns: Unknowns,
    references: Sequence[Reference],
    cells: int,
    model: Callable[[Trials], Draws],
    notes: Notes,
) -> Draws:
    """Each draw is the adjustment of a survey whose inputs and observations err anew (Oliver and others 1996)."""
    settings, inputs, fits = (
        unknowns.tolerances.settings,
        unknowns.inputs,
        len(posterior.values) - len(references),
    )
    if settings.draws > (most := max(200, _MOST_CELL_DRAWS // cells)):
        notes.assume(f"With so many parts, the intervals come from {most} draws, not {settings.draws}.")
        settings = settings.model_copy(update={"draws": most})
    noises = [("emissivity", f"\nfit {k}") for k in range(fits)] + [
        ("reference", own.name) for own in references
    ]
    blunders = {
        fits + k: ("contradiction", own.name)
        for k, own in enumerate(references)
        if findings.contradicts(posterior, fits + k)
    }
    sources = Trials([*inputs, *noises, *blunders.values()], settings, frozenset(unknowns.normal + noises))
    if not (len(posterior.values) or unknowns.drift):
        return model(sources)
    noise = NORMAL_95 * np.array([sources.error(*name) for name in noises]).reshape(len(noises), len(sources))
    for row, name in blunders.items():  # either it is wrong by that much, or what it contradicts is
        noise[row] += 1.2 * posterior.surprise[row] * sources.error(*name)
    errors = np.array([sources.error(*name) for name in inputs]) * findings.stretched(posterior)[:, None]
    change = posterior.drawn(errors, noise)
    if references:  # what the linear step misses, as a product of two errors
        predicted = _predicted(
            references, model(_trials(inputs, posterior.estimate[:, None] + change, settings))
        )
        change -= posterior.gain[:, fits:] @ (predicted - posterior.design[fits:] @ change)
    return model(
        replace(sources, errors=dict(zip(inputs, posterior.estimate[:, None] + change, strict=True)))
    )
