"""Beside the report's tests, since their study has every optional table."""

from pdta.runner.launch import preview


def test_the_rules_declare_every_file_that_is_written(fleet_results):
    workdir = fleet_results.parent
    jobs = preview(workdir / "config.yaml", workdir).jobs
    declared = {workdir / job.folder / name for job in jobs for name in job.outputs}
    written = {path for path in fleet_results.rglob("*") if path.is_file()}
    assert {"outcomes.csv", "cost_curve.csv", "surprises.csv"} <= {path.name for path in written}
    assert written - declared == set()
