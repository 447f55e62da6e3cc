import pandas as pd
import pytest
import yaml

import pdta


@pytest.fixture
def make_study(tmp_path_factory):
    """A study from a config as a dict, and its tables by file stem as lists of rows or as frames."""

    def make(config, **tables):
        folder = tmp_path_factory.mktemp("study")
        for name, rows in tables.items():
            pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False)
        if "aircraft" in tables:
            files = {name: f"{name}.csv" for name in ("aircraft", "findings", "usage") if name in tables}
            config = config | {"fleet": {"as_of": "2030-01-01", **files, **config.get("fleet", {})}}
        (folder / "config.yaml").write_text(yaml.safe_dump({"units": "us", **config}))
        return pdta.load(folder / "config.yaml")

    return make
