import csv
import errno
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from surveys import model, wall, wall_files

import thermomesh
from thermomesh import InputError, Survey, load_results, run
from thermomesh.geom import shapes
from thermomesh.report.facet_files import write_table

COLUMNS = (
    "part,x_m,y_m,z_m,nx,ny,nz,area_m2,sky_view,ground_view,seen,view_angle_deg,emissivity,"
    "apparent_c,temperature_c,ambient_band_c,ambient_total_c,flux_w_m2"
)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    names = ['=HYPERLINK("x"),\n<b>', "Wand Süd"]
    meshes = {name: shapes.wall(2, 3, np.array([2.0 * k, 0, 0])) for k, name in enumerate(names)}
    out = tmp_path_factory.mktemp("written") / "out"
    return run(Survey(**wall(model=model(**meshes))), out), out


def test_the_table_adds_up_to_the_summary_and_keeps_names_as_text(written):
    results, out = written
    assert json.loads((out / "summary.json").read_text(encoding="utf-8")) == results.summary
    with (out / "facets.csv").open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]).startswith(COLUMNS)
    assert {row["part"] for row in rows} == {'\'=HYPERLINK("x"),\n<b>', "Wand Süd"}
    assert sum(float(row["area_m2"]) * float(row["flux_w_m2"]) for row in rows) == pytest.approx(
        results.summary["heat_loss_w"], rel=1e-5
    )
    assert {row["apparent_c"] for row in rows if row["seen"] == "0"} == {""}


def test_results_read_back_as_they_were(written):
    results, out = written
    again = load_results(out)
    assert again.summary == results.summary
    assert again.facets.pop("part").tolist() == results.facets["part"].tolist()
    for name, values in again.facets.items():
        assert values == pytest.approx(results.facets[name], abs=0.006, nan_ok=True)


def test_vtk_reads_the_same_fields(written):
    results, out = written
    mesh = pytest.importorskip("pyvista").read(out / "model.vtp")
    assert mesh.area == pytest.approx(12)
    assert (
        np.array(mesh.field_data["part_names"])[mesh.cell_data["part"]].tolist()
        == results.facets["part"].tolist()
    )
    assert mesh.cell_centers().points[:, 0] == pytest.approx(results.facets["x_m"])
    for name in COLUMNS.split(",")[1:]:
        assert mesh.cell_data[name] == pytest.approx(
            results.facets[name].astype(float), rel=1e-6, nan_ok=True
        )


def test_each_shot_has_a_corrected_frame_and_a_picture(written):
    results, out = written
    (corrected,), (picture,) = (out / "shots").glob("*.tif"), (out / "shots").glob("*_outline.png")
    frame_c = tifffile.imread(corrected)
    assert (frame_c.dtype, frame_c.shape) == (np.float32, (60, 80))
    assert np.isfinite(frame_c).sum() == results.summary["shots"][0]["pixels_used"]
    assert np.nanmean(frame_c) == pytest.approx(
        results.summary["parts"]["Wand Süd"]["mean_temperature_c"], abs=1e-3
    )
    with Image.open(picture) as image:
        assert image.width == 960


@pytest.mark.parametrize(
    ("name", "decimals"), [("x_m", 6), ("flux_w_m2", 4), ("view_angle_deg", 2), ("seen", 0)]
)
def test_numbers_are_written_as_python_writes_them(tmp_path, name, decimals):
    random = np.random.default_rng(decimals)
    values = random.normal(size=25_000) * 10.0 ** random.integers(-7, 8, 25_000)
    values[:8] = 0, 9.9999999, -1, np.nan, 999.9999999, -1000, 1_000_001, -1e-9
    part, names = random.integers(0, 2, len(values)), ["a", "north wall"]
    write_table(tmp_path / "table.csv", {"part": part, name: values}, names)
    cells = ["" if np.isnan(x) else f"{round(x, decimals) + 0.0:.{decimals}f}" for x in values.tolist()]
    expected = [f"{names[k]},{cell}" for k, cell in zip(part, cells, strict=True)]
    assert (tmp_path / "table.csv").read_text().splitlines()[1:] == expected


@pytest.mark.parametrize(
    "writer",
    [
        "api.outputs.write_vtp",
        "api.outputs.write_shots",
        "api.outputs.drawn_for_the_cover",
        "report.page.document.write_page",
        "report.documents.write_pdf",
    ],
)
@pytest.mark.parametrize("mishap", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_run_leaves_earlier_results_as_they_were(tmp_path, cli, monkeypatch, mishap, writer):
    assert cli("run", wall_files(tmp_path), "--out", tmp_path / "out")[0] == 0
    survey = wall_files(tmp_path, "air_c = 2.0", "air_c = 4.0")
    before = contents(tmp_path)

    def fail(*_):
        raise mishap

    monkeypatch.setattr(f"thermomesh.{writer}", fail)
    code, _, err = cli("run", survey, "--out", tmp_path / "out")
    assert code == (2 if isinstance(mishap, OSError) else 130)
    assert "as they were" in err
    assert contents(tmp_path) == before
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(("most", "kept"), [(400_000, "smoothing.Smoother.of"), (100, "thinning._grid")])
def test_other_weather_reuses_the_drawn_geometry_and_gives_the_same_files(tmp_path, monkeypatch, most, kept):
    monkeypatch.setattr("thermomesh.report.page.viewer.MOST_TRIANGLES", most)
    run(wall_files(tmp_path), tmp_path / "first", cache=tmp_path / "cache")
    survey = wall_files(tmp_path, "air_c = 2.0", "air_c = 4.0")
    run(survey, tmp_path / "fresh", cache=False)
    assert ('id="thinned"' in (tmp_path / "fresh/report.html").read_text(encoding="utf-8")) == (most == 100)
    monkeypatch.setattr(f"thermomesh.report.{kept}", lambda *_: pytest.fail("worked out again"))
    run(survey, tmp_path / "again", cache=tmp_path / "cache")
    assert contents(tmp_path / "again") == contents(tmp_path / "fresh")


def test_a_second_run_replaces_its_own_files_and_keeps_the_users(tmp_path):
    run(wall_files(tmp_path), tmp_path / "out")
    (tmp_path / "out/shots/notes.txt").write_text("mine")
    run(Survey(**wall()), tmp_path / "out")
    assert (tmp_path / "out/shots/notes.txt").read_text() == "mine"
    assert [path.name for path in (tmp_path / "out/shots").glob("*.tif")] == ["001_frame_1_corrected.tif"]


def test_a_folder_of_other_files_is_not_taken_over(tmp_path):
    survey = wall_files(tmp_path)
    before = contents(tmp_path)
    for out, cause in ((tmp_path, "other files"), (survey, "is a file"), (survey / "out", "cannot be")):
        with pytest.raises(InputError, match=cause):
            run(survey, out)
    assert contents(tmp_path) == before


def test_progress_reaches_the_end_of_each_step(tmp_path):
    steps = {}
    run(
        Survey(**wall()),
        tmp_path / "out",
        progress=lambda step, done, total: steps.update({step: total - done}),
    )
    assert "Frames" in steps
    assert set(steps.values()) == {0}


def test_json_is_printed_alone(tmp_path, cli):
    code, out, _ = cli("run", wall_files(tmp_path), "--out", tmp_path / "out", "--json")
    assert (code, json.loads(out)) == (0, load_results(tmp_path / "out").summary)


def test_every_public_name_is_there_and_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in Path(__file__).parents[2].glob("docs/*.md"))
    assert [name for name in thermomesh.__all__ if not hasattr(thermomesh, name) or name not in manual] == []
