"""Growth curves and histories as codes write them."""

from pathlib import Path

import numpy as np
import pytest

from pdta.records.inputs import load_inputs

EASIGROW = sorted((Path(__file__).parents[3] / "shared" / "files").glob("easigrow_*.txt"))
LIKE_EASIGROW = """\
#  easigrow: version 0.0.0
#  output_vars: ["block", "a", "k"]
  component: Component { forward: 0.05,
    a: 0.25, c: 4.3 }
       block            a            k
      0.0000  1.270000e-3       0.0000
     10.0000  2.540000e-3      10.2813
     12.5000  2.540000e-2      60.7851
#  Failure Event: a[0.0254] >= a_limit[0.02]
"""


def curve(study, text, **options):
    inputs = study.write("growth.csv", text).load(
        {f"locations.spar.growth.{key}": value for key, value in options.items()}
    )
    return inputs.table(inputs.config.locations["spar"].growth).to_numpy().tolist()


def test_a_first_size_of_zero_stays_and_repeated_sizes_go(study):
    text = "flights,crack_size\n0,0\n100,0.01\n200,0.01\n300,0.2\n400,0.5\n500,0.5"
    assert curve(study, text) == [[0, 0], [100, 0.01], [300, 0.2], [400, 0.5]]


def test_a_last_row_that_overshoots_within_one_flight_leaves_the_curve_before_it_alone(study):
    text = "flights crack_size\n0 0.01\n100 0.2\n100 0.3\n100 9\nFailure by fracture after 100 flights"
    assert curve(study, text) == [[0, 0.01], [99, 0.2], [100, 9]]


def test_blocks_and_metres(study):
    assert curve(study, LIKE_EASIGROW, flights_per_block=200) == [[0, 0.05], [2000, 0.1], [2500, 1]]
    assert curve(study, LIKE_EASIGROW)[-1] == [12.5, 1]
    assert "each was taken as one flight" in study.notes()
    assert "metres" in study.notes()


def test_cycles_and_a_stated_unit(study):
    text = "Cycles,a\n0,0.00127\n5000,0.0254"
    assert curve(study, text, cycles_per_flight=10, size_unit="m") == [[0, 0.05], [500, 1]]


@pytest.mark.parametrize("path", EASIGROW, ids=lambda path: path.name)
def test_real_easigrow_output(tmp_path, path):
    config = tmp_path / "config.yaml"
    config.write_text(
        f"units: si\nlocations: {{x: {{life: 9, initial_crack: 0.1, growth: {{model: table, file: '{path}'}}}}}}"
    )
    inputs = load_inputs(config)
    lines = path.read_text(encoding="utf-8").splitlines()
    expected = np.loadtxt(lines[next(n for n, line in enumerate(lines) if line.split()[0] == "block") + 1 :])
    assert inputs.table(inputs.config.locations["x"].growth).to_numpy() == pytest.approx(expected[:, :2] * [1, 1000])
    assert any("overshot" in note.text for note in inputs.notes)


def test_histories_keep_flat_runs_and_their_variables(clean):
    table = clean.table(clean.config.locations["skin"].growth)
    assert list(table) == ["history", "flights", "crack_size", "weight", "critical_crack"]
    assert table.to_numpy().tolist()[:2] == [["01", 0, 0.01, 0.25, 1.5], ["01", 12000, 0.01, 0.25, 1.5]]


def test_histories_need_not_exist_for_drawing_their_inputs(study):
    (study.folder / "histories.csv").unlink()
    study.refused("histories.csv", "not found")
    assert study.load(histories=False).config.locations["skin"].growth.file == "histories.csv"
