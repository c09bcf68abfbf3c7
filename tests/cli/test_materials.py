import json

from thermomesh.emissivity.materials import BUILT_IN


def test_the_table_has_a_line_for_each_surface(cli):
    code, out, _ = cli("materials")
    lines = {line.split()[0]: line.split() for line in out.splitlines() if line}
    assert code == 0
    assert set(BUILT_IN) <= set(lines)
    assert lines["brick"][1:4] == ["0.930", "0.88-0.96", "rough"]


def test_the_table_gives_each_roughness_as_a_run_takes_it(cli):
    lines = {line.split()[0]: line.split() for line in cli("materials")[1].splitlines() if line}
    rough = {name: entry.roughness for name, entry in BUILT_IN.items() if entry.roughness}
    assert rough and {name: float(lines[name][5]) for name in rough} == rough


def test_json_gives_the_source_of_each(cli):
    materials = json.loads(cli("materials", "--json")[1])["materials"]
    assert {name: row["source"] for name, row in materials.items()} == {
        name: entry.source for name, entry in BUILT_IN.items()
    }
    assert materials["tape"]["emissivity"] == 0.96  # FLIR's table, for 3M type 88
