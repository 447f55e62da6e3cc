"""Digests of what inputs mean, so that comments, order, file names and file formats change nothing."""

from __future__ import annotations

import hashlib
import json
from typing import Any

import pandas as pd
from pydantic import BaseModel

from pdta.config.base import TableFile, TableOptions, without
from pdta.records.inputs import Inputs


def digest(value: object, inputs: Inputs) -> str:
    """Takes parts of the config, tables, and plain values, nested in any way."""
    text = json.dumps(_plain(value, inputs), sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()


def _plain(value: object, inputs: Inputs) -> Any:
    if isinstance(value, pd.DataFrame):
        rows = pd.util.hash_pandas_object(value, index=False).to_numpy()
        return [list(value.columns), hashlib.sha256(rows.tobytes()).hexdigest()]
    if isinstance(value, TableOptions) and getattr(value, "file", None):
        return _plain([without(value, *TableFile.model_fields), inputs.table(value)], inputs)
    if isinstance(value, BaseModel):
        return _plain(dict(value), inputs)
    if isinstance(value, dict):
        return {key: _plain(item, inputs) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, inputs) for item in value]
    return value
