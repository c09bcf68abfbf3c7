"""The whole way, from a folder of synthetic frames to the map. The truth is that of `flights`."""

import csv
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from browser import chromium, page  # noqa: F401
from flights import GIVEN, Flight, Pipe, at, beside, degrees, metres, score, write_frame, write_geojson

import thermomesh
from thermomesh import InputError
from thermomesh.cli import main

MIDDLE = np.exp(2j) * np.array([0, 16, 16 + 5j, 22 + 5j, 22, 36, 46 - 10j])
SUPPLY = Pipe(beside(MIDDLE, 0.7), 14.0, [(6, 9, 60.0)])
RETURN = Pipe(beside(MIDDLE, -0.7), 7.0, [(50, 52, 35.0)])
TWIN = Flight([SUPPLY, RETURN], MIDDLE[[0, 5, 6]], above_m=1.5)
FLAGS = (
    "--diameter 0.6 --air 0 --sky 0 --ground 0 --wind 1 --transmission 1 --emissivity 1 --angular lambertian"
)
ONE = Pipe(np.array([0, 30 + 12j]), 10.0)


def codes(summary):
    return {note["code"] for note in summary["notes"]}


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    """The command's results, on a flight with three files that are of no use."""
    folder = tmp_path_factory.mktemp("twin")
    frames, blank = folder / "<b>frames", np.zeros((256, 320)) + np.arange(320) / 1000
    TWIN.write(frames)
    write_frame(frames / "no_fix.tif", blank, None, 40, (0, -90, 0), 32)
    write_frame(frames / "turn.tif", blank, 80 + 0j, 40, (0, -90, 0), 32)
    (frames / "cut.tif").write_bytes((frames / "DJI_0001.tif").read_bytes()[:5000])
    before = {path: path.read_bytes() for path in frames.iterdir()}
    words = [*FLAGS.split(), "--convection", "10", "--finding", "2", "Flange", "--out", str(folder / "out")]
    assert main(["flight", str(frames), *words]) == 0
    assert {path: path.read_bytes() for path in frames.iterdir()} == before
    return folder / "out", json.loads((folder / "out/summary.json").read_text())


def test_each_pipe_keeps_its_watts_and_its_defect_round_a_loop(twin):
    shares, misses_m = score(TWIN, twin[1])
    assert np.abs(shares).max() < 0.05 and misses_m.max() < 2
    assert codes(twin[1]) <= {"camera_settings", "frames_left_out", "little_seen"}
    first, second = twin[1]["route"]["hot_stretches"]
    assert (first["line"], second["line"]) == ("pipe 1", "pipe 2")
    excess_w = 3 * (SUPPLY.w_per_m(60) - SUPPLY.w_per_m(14))
    assert first["excess_w"] == pytest.approx(excess_w, rel=0.08)
    assert first["excess_interval_w"][0] < excess_w < first["excess_interval_w"][1]


def test_the_stretches_count_each_metre_once_and_hold_the_true_loss(twin):
    for pipe, other, line in zip(TWIN.pipes, TWIN.pipes[::-1], twin[1]["route"]["lines"], strict=True):
        rows = [row for row in twin[1]["route"]["stretches"] if row["line"] == line["line"]]
        assert [row["from_m"] for row in rows] == [0] + [row["to_m"] for row in rows[:-1]]
        assert rows[-1]["to_m"] == pytest.approx(pipe.length_m, rel=0.05)  # the GPS's track is 6 % long
        part = twin[1]["parts"][line["line"]]
        assert sum(row["heat_loss_w"] for row in rows) == pytest.approx(part["heat_loss_w"], rel=1e-4)
        sound, row = pipe.w_per_m(pipe.celsius, [(1.4, other.celsius)]), rows[40]
        assert row["heat_loss_w_per_m"] == pytest.approx(sound, rel=0.04)
        # The camera's 2 K alone are worth this much.
        reach = 0.9 * (pipe.w_per_m(pipe.celsius + 2) - pipe.w_per_m(pipe.celsius))
        low, high = row["heat_loss_interval_w_per_m"]
        assert 0.3 * sound < low < sound - reach and sound + reach < high < 2 * sound


def test_useless_frames_are_skipped_and_listed(twin):
    causes = {name.rpartition("/")[2]: cause for name, cause in twin[1]["skipped_shots"].items()}
    assert set(causes) == {"no_fix.tif", "turn.tif", "cut.tif"}
    assert (
        "GPS" in causes["no_fix.tif"] and "no pipe" in causes["turn.tif"] and "damaged" in causes["cut.tif"]
    )


def test_the_kept_survey_gives_the_same_figures(twin):
    again = thermomesh.run(twin[0] / "survey.toml", cache=False).summary
    assert (again["route"], again["parts"]) == (twin[1]["route"], twin[1]["parts"])


def test_the_files_for_maps_lie_on_the_pipes(twin):
    features = json.loads((twin[0] / "route.geojson").read_text())["features"]
    lines = [own for own in features if own["geometry"]["type"] == "LineString"]
    assert {"line", "from_m", "to_m", "heat_loss_w_per_m"} <= set(lines[0]["properties"])
    drawn = metres(
        [
            point
            for own in lines
            if own["properties"]["line"] == "pipe 1"
            for point in own["geometry"]["coordinates"]
        ]
    )
    assert np.abs(drawn[:, None] - at(SUPPLY.path, np.arange(0, 70, 0.1))).min(axis=1).max() < 2
    spot = features[len(lines)]["geometry"]
    assert spot["type"] == "Point" and abs(metres(spot["coordinates"]) - at(SUPPLY.path, 7.5)) < 2
    kml = ElementTree.parse(twin[0] / "route.kml")
    assert len(kml.findall(".//{*}LineString")) == len(lines) and "<" not in kml.findtext(".//{*}name")
    assert json.loads(f"[{kml.findtext('.//{*}Point/{*}coordinates')}]") == spot["coordinates"]
    with (twin[0] / "route.csv").open() as file:
        losses = [float(row["heat_loss_w_per_m"]) for row in csv.DictReader(file)]
    assert losses == [own["properties"]["heat_loss_w_per_m"] for own in lines]


def test_the_map_works_offline_with_the_defect_under_its_pin(twin, page):  # noqa: F811
    page.goto((twin[0] / "report.html").as_uri())
    assert page.errors == [] and all(url.startswith(("file:", "data:")) for url in page.requested)
    assert page.inner_text("h1") == "<b>frames"
    brightness = """sheet => {
        const image = sheet.querySelector("img"), pin = sheet.querySelector(".pin").style;
        const pen = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext("2d");
        pen.drawImage(image, 0, 0);
        const [x, y] = [pin.left, pin.top].map(share => parseFloat(share) / 100);
        return pen.getImageData(x * image.naturalWidth, y * image.naturalHeight, 1, 1).data[0];
    }"""
    assert page.locator(".sheet").first.evaluate(brightness) > 190


def test_a_findings_number_is_its_rank_and_its_pin_on_the_map(twin, page):  # noqa: F811
    findings, hot = twin[1]["findings"], twin[1]["route"]["hot_stretches"]
    assert [(own["number"], own["part"], own["name"]) for own in findings] == [
        (1, "pipe 1", None),
        (2, "pipe 2", "Flange"),
    ]
    assert [(own["rank"], own["line"]) for own in hot] == [(1, "pipe 1"), (2, "pipe 2")]
    page.goto((twin[0] / "report.html").as_uri())
    assert "Flange" in page.inner_text("#finding-2") and "pipe 2" in page.inner_text("#finding-2")
    pins = page.locator(".sheet").first.evaluate(
        """sheet => Object.fromEntries([...sheet.querySelectorAll(".pin")].map(pin => [pin.textContent,
            [parseFloat(pin.style.left) * sheet.clientWidth, -parseFloat(pin.style.top) * sheet.clientHeight]]))"""
    )
    drawn, true = complex(*pins["2"]) - complex(*pins["1"]), at(RETURN.path, 51) - at(SUPPLY.path, 7.5)
    assert abs(np.angle(drawn / true, deg=True)) < 10


def test_hot_stretches_on_a_high_rack_keep_their_watts(tmp_path):
    """From one frame to the next, the pipe shifts by a metre against the ground."""
    pipe = Pipe(np.array([0, 56 + 20j]), 8.0, [(11, 12.5, 60.0), (26, 28, 50.0), (44, 45.5, 40.0)])
    Flight([pipe], pipe.path, above_m=6.0, texture_k=1.5, gps_m=0.3).write(tmp_path)
    summary = thermomesh.measure_flight(tmp_path, diameter_m=0.6, **GIVEN).summary
    hot = sorted(summary["route"]["hot_stretches"], key=lambda own: own["at_m"])
    true_w = [(b - a) * (pipe.w_per_m(celsius) - pipe.w_per_m(8)) for a, b, celsius in pipe.defects]
    assert [own["excess_w"] for own in hot] == pytest.approx(true_w, rel=0.1)
    assert summary["heat_loss_w"] == pytest.approx(pipe.watts(), rel=0.03)


def test_a_route_names_the_pipes_sets_their_direction_and_corrects_the_gps(tmp_path):
    TWIN.write(tmp_path)
    off = 2.5 - 1.5j
    lines = {"=return": RETURN.path[::-1] + off, "supply <i>": SUPPLY.path[::-1] + off, "far": MIDDLE + 900}
    route = write_geojson(tmp_path / "route.json", lines)
    summary = thermomesh.measure_flight(
        tmp_path, tmp_path / "out", diameter_m=0.6, route=route, **GIVEN
    ).summary
    worst = summary["route"]["hot_stretches"][0]
    assert [own["line"] for own in summary["route"]["lines"]] == ["=return", "supply <i>"]
    assert worst["line"] == "supply <i>" and worst["at_m"] == pytest.approx(SUPPLY.length_m - 7.5, abs=3)
    assert abs(metres([worst["longitude_deg"], worst["latitude_deg"]]) - at(SUPPLY.path, 7.5) - off) < 0.8
    assert "\n'=return," in (tmp_path / "out/route.csv").read_text()
    assert "supply <i>" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_gap_in_the_flight_has_no_figure_and_a_wrong_diameter_is_told(tmp_path):
    pipe = Pipe(np.array([0, 60j]), 10.0, diameter_m=0.9)
    Flight([pipe], pipe.path, spacing_m=7.5, gps_m=0.3, texture_k=0.0).write(tmp_path)
    for number in (4, 5, 6):  # frames are 18 m long, and those left at the gap are 30 m apart
        (tmp_path / f"DJI_000{number}.tif").unlink()
    summary = thermomesh.measure_flight(tmp_path, diameter_m=0.6, **GIVEN).summary
    (line,) = summary["route"]["lines"]
    unseen = [row["from_m"] for row in summary["route"]["stretches"] if row["heat_loss_w_per_m"] is None]
    assert line["length_m"] == pytest.approx(60, abs=2) and line["unseen_m"] == pytest.approx(12, abs=2.5)
    assert min(unseen) > 21 and max(unseen) < 38
    assert any("about 0.9" in text and "m wide" in text for text in summary["warnings"])


def test_mains_that_are_bare_at_one_place_leave_their_sound_stretches_as_they_are(tmp_path):
    path = np.array([0, 30 + 0j])
    pipes = [Pipe(path + 0.6j, 8.0, [(20, 28, 80.0)]), Pipe(path - 0.6j, 5.0, [(20, 28, 40.0)])]
    Flight(pipes, path, spacing_m=10, gps_m=0.2, drift_k=0.0).write(tmp_path)
    given = GIVEN | {"weather": GIVEN["weather"] | {"sky_c": -40.0}}
    facets = thermomesh.measure_flight(tmp_path, diameter_m=0.6, **given).facets
    sound = (facets["part"] == "pipe 2") & (facets["x_m"] < facets["x_m"].min() + 15)
    assert np.median(facets["temperature_c"][sound & ~facets["seen"]]) == pytest.approx(5, abs=0.3)


def test_bad_input_is_refused_with_its_cure_and_leaves_nothing(tmp_path):
    def refused(folder, match, **keys):
        with pytest.raises(InputError, match=match):
            thermomesh.measure_flight(folder, tmp_path / "out", **{"diameter_m": 0.6, **GIVEN, **keys})

    refused(tmp_path, "holds no JPEG or TIFF")
    tifffile.imwrite(tmp_path / "a.tif", np.random.default_rng(0).normal(5, 1, (64, 80)).astype(np.float32))
    refused(tmp_path, "no GPS position")
    Flight([], ONE.path, spacing_m=11).write(tmp_path / "lawn")
    refused(tmp_path / "lawn", "no pipe of about 0.6 m")
    refused(tmp_path / "lawn", "metres over the jacket", diameter_m=600)
    refused(tmp_path / "lawn", "pixels across", diameter_m=0.06)
    refused(tmp_path / "lawn", "no material 'tin'", material="tin")
    refused(
        tmp_path / "lawn",
        "no frame shows any",
        route=write_geojson(tmp_path / "r.json", {"a": ONE.path + 500}),
    )
    assert not (tmp_path / "out").exists()


def test_any_survey_on_a_map_grid_takes_its_poses_from_the_gps(tmp_path):
    import pyproj

    places = Flight([ONE], ONE.path, spacing_m=4, gps_m=1.0, compass_deg=0.3, seed=3).write(tmp_path)
    write_frame(
        tmp_path / "no_fix.tif", np.zeros((256, 320)) + np.arange(320) / 99, None, 40, (0, -90, 0), 32
    )

    def on_grid(own):
        return np.transpose(pyproj.Proj("EPSG:32634")(*degrees(own).T))

    model = {
        "shape": "wall",
        "width_m": 60,
        "height_m": 60,
        "tilt_deg": 0,
        "facet_size_m": 4,
        "crs": "EPSG:32634",
    }
    model["origin"] = [*(on_grid(np.array([-15 - 20j]))[0]), 200.0]
    tables = {
        "weather": GIVEN["weather"],
        "parts": {"*": {"material": "paint"}},
        "cameras": {"ir": {"exported_with": {"emissivity": 1.0, "distance_m": 0.0}}},
        "poses": {"gps": True, "frames": str(tmp_path), "takeoff_level": 200.0},
        "method": {"rays": 16},
        "uncertainty": {"draws": 0},
    }
    (tmp_path / "survey.toml").write_text("format = 1")
    summary = thermomesh.run(
        thermomesh.Survey(model=model, **tables), skip_bad_frames=True, cache=False
    ).summary
    assert "survey.toml" not in str(summary["skipped_shots"])
    found = np.array([shot["pose"]["position_m"] for shot in summary["shots"]])
    off_m = found[:, :2] - on_grid(places)
    assert found[:, 2] == pytest.approx(240, abs=0.8)
    # The GPS scatters by 1 m along each axis. Overlaps cannot tell what is common to all frames.
    assert np.abs(off_m).max() < 1.5 and np.diff(off_m, axis=0).std(axis=0).max() < 0.2
    assert list(summary["skipped_shots"].values()) == ["it has no GPS position."]
    with pytest.raises(InputError, match="needs a model on a map grid"):
        thermomesh.run(thermomesh.Survey(model=model | {"crs": None}, **tables), cache=False)
    with pytest.raises(InputError, match="does not lie where"):
        thermomesh.run(thermomesh.Survey(model=model | {"origin": [9e6, 0, 0]}, **tables), cache=False)


def test_a_what_if_on_a_flight_is_its_survey_run_again(tmp_path):
    Flight([ONE], ONE.path, spacing_m=11).write(tmp_path / "frames")
    keys = {"diameter_m": 0.6, "report": {"pdf": False, "xlsx": False}} | GIVEN
    results = thermomesh.measure_flight(tmp_path / "frames", tmp_path / "out", **keys)
    assert results.what_if().heat_loss == results.data.heat_loss
    survey = tmp_path / "out/survey.toml"
    text = re.sub(r"(?m)^sky_c = .*", "sky_c = -20", survey.read_text())
    survey.write_text(text.replace("emissivity = 1.0\nangular", "emissivity = 0.8\nangular"))
    found, full = (
        results.what_if(sky_c=-20, emissivity={"pipe": 0.8}).heat_loss,
        thermomesh.run(survey).data.heat_loss,
    )
    assert (found.value, *found.interval) == pytest.approx((full.value, *full.interval), rel=0.02)
