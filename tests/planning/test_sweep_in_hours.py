import pytest

from pdta.commands.sweep import sweep

CONFIG = """\
units: us
hours_per_flight: 2
limit: {measure: hazard, value: 1.0e-7, per: hour}
methods: {eddy: {pod: {model: lognormal, a50: 0.1, a90: 0.3}}}
locations:
  spar:
    life: 12000 h
    initial_crack: {dist: lognormal, mu: -6.2, sigma: 0.8}
    growth: {model: exponential, rate: 8.0e-4}
    critical_crack: 0.4
    plans: {base: {inspections: [{method: eddy, first: 4000 h, every: 2000 h}]}}
"""


@pytest.mark.slow
@pytest.mark.parametrize(("values", "in_flights"), [("2000:4000:2000h", False), ("1000:2000:1000", True)])
def test_a_study_in_hours_is_swept_in_hours(tmp_path, capsys, values, in_flights):
    (tmp_path / "config.yaml").write_text(CONFIG)
    sweep(tmp_path, "interval", [values], output=tmp_path)
    said = capsys.readouterr()
    assert "limit_hours" in said.out and "limit_flight" not in said.out
    assert [line.split()[-2] for line in said.out.splitlines() if line.lstrip()[:1].isdigit()] == ["5", "3"]
    assert ("counts flights" in said.err) == in_flights
    assert "Hours at which the limit is passed" in (tmp_path / "interval.html").read_text(encoding="utf-8")
