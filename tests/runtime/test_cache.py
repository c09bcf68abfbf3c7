"""Whatever state the cache is in, the results are those of a run without it."""

import os
import pickle
import shutil
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
import tifffile
from surveys import NIGHT, box, model, pipe, shot, wall, wall_files, write_obj

from thermomesh import Survey, run
from thermomesh.geom import viewfactors
from thermomesh.runtime import cache
from thermomesh.steps import observe, scene

NOISE_C = 8 + np.random.default_rng(0).normal(size=(3, 60, 80))
STANDS = [(-3, -6, 4), (6, -5, 1), (1, -7, 6)]


def plant(**changes):
    typed = {"emissivity": 0.95, "reflected_c": 20, "distance_m": 5}
    tables = wall(
        model=model(hut=box([0, 0, 0], [3, 2, 2]), main=pipe([0, -1, 1], [3, -1, 1], 1.0))
        | {"facet_size_m": 0.4},
        materials={"paint": {"emissivity": 0.85, "specularity": 0.4}},
        cameras={"ir": {"fov_deg": 36, "exported_with": typed}},
        shots=[shot(stand, (1.5, 0, 1), frame_c) for stand, frame_c in zip(STANDS, NOISE_C, strict=True)],
        method={"rays": 32},
    )
    return Survey(**tables | changes)


def same(survey, folder, **options):
    cached, fresh = run(survey, cache=folder, **options), run(survey, cache=False)
    assert cached.summary == fresh.summary
    for name, values in fresh.facets.items():
        np.testing.assert_array_equal(cached.facets[name], values)


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warm")
    run(plant(), folder / "out", cache=folder / "cache")
    return folder


@pytest.fixture
def folder(warm, tmp_path):
    return shutil.copytree(warm / "cache", tmp_path / "cache")


def test_other_weather_and_emissivity_trace_no_frame_and_no_hemisphere(folder, tmp_path, monkeypatch):
    survey = plant(
        weather=NIGHT | {"air_c": -4, "sky_c": -12},
        materials={"paint": {"emissivity": 0.7, "specularity": 1}},
    )
    run(survey, tmp_path / "fresh", cache=False)
    for module, name in ((scene, "mend"), (observe, "trace_pixels"), (viewfactors, "tangent_frames")):
        monkeypatch.setattr(module, name, None)
    run(survey, tmp_path / "cached", cache=folder)
    for path in [tmp_path / "fresh/facets.csv", *(tmp_path / "fresh/shots").iterdir()]:
        assert (tmp_path / "cached" / path.relative_to(tmp_path / "fresh")).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("room", [True, False])
def test_a_run_with_no_cache_traces_a_frame_once_unless_the_disk_is_full(warm, tmp_path, monkeypatch, room):
    calls, trace = [], observe.trace_pixels
    monkeypatch.setattr(observe, "trace_pixels", lambda *given: calls.append(1) or trace(*given))
    monkeypatch.setattr("thermomesh.runtime.spool.has_room", lambda *_: room)
    run(plant(), cache=False)
    unwritten = len(calls)
    run(plant(), tmp_path / "out", cache=False)
    assert len(calls) - 2 * unwritten == (0 if room else len(STANDS))
    for path in (warm / "out/shots").iterdir():
        assert (tmp_path / "out/shots" / path.name).read_bytes() == path.read_bytes()


def test_wall_takes_the_cache_and_reads_its_frame_s_facts_from_it(cli, tmp_path, monkeypatch):
    tifffile.imwrite(tmp_path / "frame.tif", NOISE_C[0].astype(np.float32))
    words = "--corners 10,10 70,10 70,50 10,50 --size 3x2 --fov 40 --exported-with 1 20 0 --air 0 --emissivity 0.9"
    words = ["wall", tmp_path / "frame.tif", *words.split(), "--json", "--out", tmp_path / "out", "--sky"]
    fresh = cli(*words, -20, "--no-cache")
    assert cli(*words, -30, "--cache", tmp_path / "cache")[0] == 0
    monkeypatch.setattr(observe, "trace_pixels", None)
    monkeypatch.setattr("thermomesh.survey.resolve.frames.Header.of", None)
    assert cli(*words, -20, "--cache", tmp_path / "cache") == fresh


def test_a_frame_s_time_comes_back_from_the_cache(tmp_path):
    kept, taken = cache.Cache(tmp_path), datetime(2024, 1, 5, 22, tzinfo=timezone(timedelta(hours=2)))
    kept.fetch(lambda: taken, "time")
    assert kept.fetch(lambda: None, "time").isoformat() == "2024-01-05T22:00:00+02:00"


@pytest.mark.parametrize(
    "changes",
    [
        {"method": {"rays": 48}},
        {"method": {"rays": 32, "max_view_angle_deg": 50, "edge_margin_px": 3}},
        {"materials": {"paint": {"emissivity": 0.85}}},
        {"parts": {"*": {"material": "paint"}, "hut": {"role": "surroundings", "temperature_c": 30}}},
        {"cameras": {"ir": {"fov_deg": 36, "band_um": [8, 9], "exported_with": {"emissivity": 1}}}},
        {"shots": [shot(STANDS[0], (1.5, 0, 1), NOISE_C[1], exclude=[[[0, 0], [40, 0], [40, 59]]])]},
    ],
)
def test_a_changed_input_finds_no_stale_entry(folder, changes):
    same(plant(**changes), folder)


def test_a_file_changed_in_place_is_read_anew(tmp_path):
    survey = wall_files(tmp_path, 'shape = "wall"\nwidth_m = 4.0\nheight_m = 3.0', 'file = "wall.obj"')
    for width_m, celsius in ((4, 5), (4, 6), (3, 6)):
        write_obj(tmp_path / "wall.obj", wall=box([0, 0, 0], [width_m, 1, 3]))
        tifffile.imwrite(tmp_path / "frame.tif", np.full((60, 80), celsius, np.float32))
        for name in ("wall.obj", "frame.tif"):
            os.utime(tmp_path / name, (0, 0))
        same(survey, tmp_path / "cache")


def test_damaged_entries_only_cost_time(folder):
    entries, random = sorted((folder / "entries").iterdir()), np.random.default_rng(0)
    neighbour = entries[0].read_bytes()
    for number, path in enumerate(entries):
        data = bytearray(path.read_bytes())
        data[random.integers(len(data))] ^= 1
        path.write_bytes([data, data[: len(data) // 2], b"", neighbour][number % 4])
    same(plant(), folder)


def test_an_entry_that_is_not_plain_data_is_not_built(tmp_path):
    kept = cache.Cache(tmp_path)
    assert kept.fetch(lambda: pickle.PickleError("stored"), "key").args == ("stored",)
    assert kept.fetch(lambda: "computed", "key") == "computed"


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path):
    (tmp_path / "file").touch()
    same(Survey(**wall()), tmp_path / "file")


def test_a_stopped_run_resumes(tmp_path, monkeypatch):
    def stop(step, done, _):
        if step == "Frames" and done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(plant(), cache=tmp_path, progress=stop)
    traced, original = [], observe.trace_frame
    monkeypatch.setattr(observe, "trace_frame", lambda *given: traced.append(1) or original(*given))
    run(plant(), cache=tmp_path)
    assert len(traced) <= 1
    same(plant(), tmp_path)


def test_trimming_drops_the_oldest_entries_and_nothing_else(tmp_path, monkeypatch):
    kept = cache.Cache(tmp_path)
    kept.fetch(lambda: b"old" * 300, 1)
    (tmp_path / "entries/notes.txt").write_bytes(b"mine" * 300)
    for path in (tmp_path / "entries").iterdir():
        os.utime(path, (0, 0))
    kept.fetch(lambda: b"new" * 300, 2)
    monkeypatch.setattr(cache, "MOST_BYTES", 1500)
    kept.trim()
    assert (kept.fetch(lambda: b"", 2), kept.fetch(lambda: b"", 1)) == (b"new" * 300, b"")
    assert (tmp_path / "entries/notes.txt").exists()


def test_arrays_of_every_layout_come_back_equal_aligned_and_writable(tmp_path):
    grid = np.arange(35.0).reshape(5, 7)
    value = [np.ones(3, bool), grid, grid.T, grid[::2, 1::3], np.zeros((0, 3)), np.array(2.5), "text"]
    kept = cache.Cache(tmp_path)
    kept.fetch(lambda: value, "key")
    found = kept.fetch(lambda: None, "key")
    np.testing.assert_equal(found, value)
    assert all(own.flags.aligned and own.flags.writeable for own in found[:-1])
