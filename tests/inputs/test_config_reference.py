import json
from pathlib import Path

import jsonschema
import pytest
import yaml

from pdta import maxima
from pdta.config import reference

ROOT = Path(__file__).parents[2]


def test_the_docs_match_the_schema(tmp_path):
    reference.write(tmp_path)
    for fresh in tmp_path.rglob("*.*"):
        kept = (ROOT / "docs" / fresh.relative_to(tmp_path)).read_text(encoding="utf-8")
        assert kept == fresh.read_text(encoding="utf-8"), "run `python -m pdta.config.reference docs`"


def test_every_key_is_on_the_page():
    schema, page = reference.json_schema(), reference.page()
    keys = {key for model in [schema, *schema["$defs"].values()] for key in model.get("properties", ())}
    assert {key for key in keys if f"`{key}`" not in page and f"{key}, " not in page} <= {"model"}


def test_an_editor_accepts_real_configs_and_flags_a_wrong_key(study):
    validator = jsonschema.Draft202012Validator(reference.json_schema())
    for path in (study.config, ROOT / "config" / "config.yaml"):
        config = json.loads(json.dumps(yaml.safe_load(path.read_text(encoding="utf-8")), default=str))
        validator.validate(config)
    with pytest.raises(jsonschema.ValidationError):
        validator.validate(config | {"unit": "us"})


def test_the_stated_limits_are_the_real_ones():
    page = (ROOT / "docs/reference/tables.md").read_text(encoding="utf-8")
    for name, value in vars(maxima).items():
        if name.isupper() and name != "MEGABYTE":
            in_megabytes = name.endswith("BYTES") and value >= maxima.MEGABYTE
            assert (f" {value // maxima.MEGABYTE} MB" if in_megabytes else f" {value:,}") in page, name
