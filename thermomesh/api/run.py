"""The main job."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from thermomesh.api import PathLike
from thermomesh.api.outputs import write_outputs
from thermomesh.api.results import Results, named_results
from thermomesh.cores import both
from thermomesh.errors import InputError, located
from thermomesh.formats.thermograms.dji import expect_frames
from thermomesh.formats.whole import whole_file
from thermomesh.pipeline import Analysis, Earlier, analyse
from thermomesh.report.content.assemble import Stationery
from thermomesh.report.folder import check_folder, whole_folder
from thermomesh.runtime.progress import Progress
from thermomesh.runtime.workers import Workers, workers_for
from thermomesh.steps.provenance import named_files
from thermomesh.steps.tabulate import facet_corners_m
from thermomesh.summary import Figures, plain
from thermomesh.survey import Survey, folder_of, load_survey, source_of
from thermomesh.survey.editing import with_report
from thermomesh.survey.survey import with_wildcards_expanded
from thermomesh.uncertainty.unknowns import Solved
from thermomesh.uncertainty.what_if import reduce_survey


def run(
    survey: Survey | PathLike,
    out: PathLike | None = None,
    *,
    skip_bad_frames: bool = False,
    cache: bool | PathLike = True,
    scheduler: str | None = None,
    progress: Progress | None = None,
    report: Mapping[str, Any] | None = None,
) -> Results:
    """Turn a survey into heat loss, and write the results to the folder `out` if one is given.

    `cache` is a folder, True for the user's own, or False. `scheduler` is a Dask cluster's address.
    `progress` is called with a step's name, the items done and their total. Bad input raises InputError.
    `report` has keys of [report], which outrank the survey's: {"language": "de", "pdf": False}.
    """
    survey = overruled(survey, skip_bad_frames, report)
    with workers_for(progress, cache, scheduler, writes=out is not None) as workers:
        return run_survey(survey, None if out is None else Path(out), workers)


def overruled(survey: Survey | PathLike, skip_bad_frames: bool, report: Mapping[str, Any] | None) -> Survey:
    """The survey, with the arguments of `run` that outrank its own keys."""
    survey = survey if isinstance(survey, Survey) else load_survey(survey)
    if skip_bad_frames:
        method = survey.method.model_copy(update={"skip_bad_frames": True})
        survey = survey.model_copy(update={"method": method})
    return with_report(survey, report) if report else survey


def run_survey(
    survey: Survey,
    out: Path | None,
    workers: Workers,
    extra_files: Mapping[str, str] | None = None,
    earlier: Earlier | None = None,
) -> Results:
    """`extra_files` are texts, by name, to go into the folder with the results."""
    survey, analysis, summary = run_into(survey, out, workers, extra_files, earlier)
    table, scene, frames = analysis.table, analysis.scene, analysis.frames
    solved = Solved(scene, tuple(frames.shots), frames.solution, analysis.flux)
    reduced, corners_m = both(
        lambda: reduce_survey(survey, solved, analysis.skin, analysis.draws, analysis.result),
        lambda: facet_corners_m(scene, table),
    )
    return named_results(summary, table.columns, table.part_names, corners_m, reduced)


def run_into(
    survey: Survey,
    out: Path | None,
    workers: Workers,
    extra_files: Mapping[str, str] | None = None,
    earlier: Earlier | None = None,
) -> tuple[Survey, Analysis, Figures]:
    """The run and its files, without what only `Results` need. The survey comes back with its wildcards expanded."""
    if out is not None:
        check_folder(out)
    with _candidates_beside(out), located(source_of(survey)):
        stationery = Stationery.read(survey.report, folder_of(survey))
        survey = with_wildcards_expanded(survey)
        expect_frames(folder_of(survey) / shot.file for shot in survey.shots if shot.file)
        analysis = analyse(survey, workers, earlier)
    summary = plain(analysis.result)
    if out is not None:
        with whole_folder(out, named_files(survey).values()) as folder:
            for name, text in (extra_files or {}).items():
                (folder / name).write_text(text, encoding="utf-8")
            write_outputs(folder, survey.model, analysis, summary, stationery, workers)
    return survey, analysis, summary


@contextmanager
def _candidates_beside(out: Path | None) -> Iterator[None]:
    """Move the picture of a refusal from the temporary folder to `OUT-candidates.png`, and say so."""
    try:
        yield
    except InputError as error:
        from thermomesh.outline.ambiguity import PICTURE_MARK, OutlineInDoubt

        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, OutlineInDoubt):
            cause = cause.__cause__
        if out is None or cause is None or cause.picture is None:
            raise
        names = (f"{out.resolve().name}-candidates{f'-{k}' * (k > 1)}.png" for k in count(1))
        target = next(path for name in names if _free(path := out.resolve().parent / name, PICTURE_MARK))
        try:
            with whole_file(target) as fresh:
                shutil.copyfile(cause.picture, fresh)
        except InputError:
            raise error from None
        cause.picture.unlink()
        raise OutlineInDoubt(str(error).replace(str(cause.picture), str(target)), target) from None


def _free(path: Path, mark: str) -> bool:
    """Whether nothing is there, or only an earlier picture of candidates."""
    try:
        with path.open("rb") as file:
            return mark.encode() in file.read(200)
    except OSError:
        return not path.exists()
