import pandas as pd
import pytest

import pdta
from benchmarks.true_values import STUDIES, value_in


def table_of(study, file):
    *folders, name = file.removesuffix(".csv").split("/")
    if folders == ["fleet"]:
        return study.fleet().tables[name]
    _, location, stage, *plan = folders
    step = {"eifs": study.regression, "posterior": study.posterior, "plans": study.plan}[stage]
    return step(location, *plan).tables[name]


def holds(got, wanted, tolerance):
    if tolerance.startswith("at "):
        return got <= wanted if tolerance == "at most" else got >= wanted
    slack = float(tolerance[:-1]) / 100 * abs(wanted) if tolerance.endswith("%") else float(tolerance)
    return abs(got - wanted) <= slack


@pytest.mark.parametrize("name", ["fastener-hole", "removed-on-detection", "teardown-fleet"])
def test_against_published_values_and_a_separate_solver(name):
    study = pdta.load(STUDIES / name / "config.yaml")
    rows = pd.read_csv(STUDIES / name / "expected.csv", keep_default_na=False)
    rows["got"] = [value_in(table_of(study, row.file), row.where, row.column) for row in rows.itertuples()]
    assert [row for row in rows.itertuples() if not holds(row.got, row.value, row.tolerance)] == []
