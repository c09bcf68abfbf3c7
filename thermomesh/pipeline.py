"""The run: from a survey to its results. Each step returns its own piece, and takes only those that it uses."""

from typing import NamedTuple

from thermomesh.audit.faces import faces_of
from thermomesh.audit.findings import list_findings
from thermomesh.audit.flat import flat_ladders
from thermomesh.audit.hot_spots import find_hot_spots
from thermomesh.audit.own_marks import own_marks
from thermomesh.audit.pipes import pipe_sections, with_profiles
from thermomesh.audit.route import route_of
from thermomesh.audit.stage import audit_faces
from thermomesh.audit.unrolled import StraightPipe, straight_pipes
from thermomesh.checks import stage as checks
from thermomesh.cores import both
from thermomesh.heat.loss import Flux, facet_flux
from thermomesh.notes import Notes
from thermomesh.outline import set_up
from thermomesh.runtime.workers import Workers
from thermomesh.steps.corrected import CorrectedFrames
from thermomesh.steps.observe import Tracer, observe
from thermomesh.steps.outer_skin import OuterSkin, find_outer_skin
from thermomesh.steps.provenance import input_files, shot_results
from thermomesh.steps.scene import Scene, build_scene
from thermomesh.steps.solve import radiation_model, solve
from thermomesh.steps.tabulate import FacetTable, facet_table, measure_parts, with_unadjusted
from thermomesh.summary import ModelFacts, SurveyResult, summarise
from thermomesh.survey import Survey
from thermomesh.survey.resolve.site import resolve
from thermomesh.uncertainty.adjustment import adjust
from thermomesh.uncertainty.propagation import Draws
from thermomesh.uncertainty.tolerances import Tolerances
from thermomesh.uncertainty.unknowns import Solved

_MOST_WITH_TREE = 2_000_000  # facets: beyond, the memory matters more than building the tree again


class Analysis(NamedTuple):
    """The results, and what the files and pictures are made from."""

    result: SurveyResult
    table: FacetTable
    frames: CorrectedFrames
    pipes: dict[str, StraightPipe]
    scene: Scene
    skin: OuterSkin
    flux: Flux
    draws: Draws


class Earlier(NamedTuple):
    """What the step that built a survey has to tell, and the frames that it left out, with the causes."""

    notes: Notes
    skipped: dict[str, str]


def analyse(given: Survey, workers: Workers, earlier: Earlier | None = None) -> Analysis:
    """Run a survey. No file is written."""
    notes, cache = earlier.notes if earlier else Notes(), workers.cache
    with checks.telling_slips(notes):
        # From keys and files to a mesh, its parts, and frames with their poses and their weather.
        checks.check_keys(given, notes)
        survey, stretches = set_up(given, notes, workers)
        site, method = resolve(survey, notes, workers), survey.method
        site.rejects.left_out_before(earlier.skipped if earlier else {})

        # Rays: each frame's pixels and each facet's hemisphere are traced once.
        scene = build_scene(site, survey.model, method, notes, cache)
        placed, rejects, references = site.shots, site.rejects, site.references
        del site  # and with it the mesh, which is as large as the facets
        observed = observe(scene, placed, method, rejects, notes, workers)
        tracer, shots, views = Tracer.of(scene, method), observed.shots, observed.views
        evidence = checks.check_frames(given.model, given.shots, scene, tracer, observed, notes, workers)
        view_factors, skin = find_outer_skin(scene, views.facet, shots, method.rays, notes, workers)

        # The measurement model: signals to temperatures, and those to watts.
        radiation = radiation_model(scene, view_factors, skin.exposed, shots, views, notes)
        if len(scene.surface) > _MOST_WITH_TREE:
            scene.surface.forget_rays()
        solution = solve(scene, skin, radiation, notes, cache)
        checks.check_surfaces(evidence, scene, skin.forms, solution, notes)
        surface, bodies = scene.surface, skin.bodies
        flux = facet_flux(
            radiation, surface, skin.in_balance, solution.temperature_k, solution.radiating_k, notes
        )

        # The same model, to correct the inputs by overlaps and references, and for each draw of what error is left.
        tolerances = Tolerances.of_inputs(given.uncertainty, survey.materials, scene.parts, shots)
        first = Solved(scene, shots, solution, flux)
        solved, draws, adjustment = adjust(
            first, skin, tolerances, given.adjust, references.spots, notes, cache
        )
        scene, shots, solution, flux = solved

    # The figures of each facet, shot and part.
    on_spots = Notes()
    table, spots = both(
        lambda: facet_table(scene, bodies, solution, flux),
        lambda: find_hot_spots(scene, bodies, solution, flux, shots, on_spots),
    )
    records = shot_results(observed, solution, scene.axes, notes)
    pipes = straight_pipes(scene, bodies, table, flux, stretches)
    parts = with_profiles(measure_parts(scene, bodies, table, solution, flux, notes), pipes)
    if adjustment:
        parts = with_unadjusted(parts, bodies, surface.areas_m2, first.solution, first.flux)
    sections = pipe_sections(pipes, parts, stretches, shots, survey.model.diameter_m)
    notes.absorb(on_spots)

    # The audit.
    faces = faces_of(scene, bodies, parts, draws, tolerances)
    audit, columns = audit_faces(faces, parts, solved, bodies, tolerances, references, notes)
    ladders = flat_ladders(scene, skin.exposed, solution, flux, shots, audit.parts, notes)
    route = route_of(survey.model, solved, faces, adjustment, notes)

    # What the user has to say of it.
    frames, wording = CorrectedFrames(tracer, shots, solution, observed.store), given.report
    findings = list_findings(wording.findings, spots, route, audit.parts, scene, shots, notes)
    marks = own_marks(wording.spots, wording.areas, frames, scene, table)

    model = ModelFacts(
        up=scene.axes.up, unit_m=scene.axes.unit_m, facets=len(table), rays_per_facet=skin.rays
    )
    files = input_files(given, shots)
    result = summarise(
        given.title,
        model,
        files,
        records,
        observed.skipped,
        sections,
        spots,
        audit,
        adjustment,
        ladders,
        notes,
    )
    result = result.plus(findings=findings, own_marks=marks, currency=wording.currency or None)
    result = result.plus(route=route) if route else result
    return Analysis(result, table.plus(columns), frames, pipes, scene, skin, flux, draws)
