"""Tabulates the POD that a method's trial gives, with its bound and its data."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdta.analysis.result import Result
from pdta.config.pod_curves import TrialPod
from pdta.physics.pod_fit import SignalFit
from pdta.records.inputs import Inputs
from pdta.records.pod_trial import Trial, trial_of
from pdta.stages.context import Context

LEVELS = np.concatenate(
    [[0.001, 0.003], np.arange(1, 10) / 100, np.arange(4, 37) / 40, np.arange(91, 100) / 100, [0.997, 0.999]]
)


def run(context: Context) -> None:
    context.save(fit(context.inputs, context.job.wildcards["method"]))


def fit(inputs: Inputs, method: str) -> Result:
    config = inputs.config.methods[method].pod
    assert isinstance(config, TrialPod)
    trial = trial_of(inputs.table(config), config)
    curve = _curve(trial)
    a50, a90 = (curve[curve["pod"] == level].iloc[0] for level in (0.5, 0.9))
    covariance = trial.fit.covariance
    summary = {
        "mu": trial.fit.mu,
        "sigma": trial.fit.sigma,
        "a50": a50["crack_size"],
        "a90": a90["crack_size"],
        "a90_95": a90["crack_size_95"],
        "correlation": trial.fit.correlation,
        "mu_se": covariance[0, 0] ** 0.5,
        "sigma_se": covariance[1, 1] ** 0.5 * trial.fit.sigma,
        "cracks": trial.cracks,
        "looks": len(trial.looks),
    }
    return Result({"pod": pd.DataFrame([summary]), "curve": curve[curve["crack_size"] > 0], "looks": _looks(trial)})


def _curve(trial: Trial) -> pd.DataFrame:
    sizes, bounds = (trial.size(np.array([x(level) for level in LEVELS])) for x in (trial.fit.x_at, trial.fit.bound))
    return pd.DataFrame({"pod": LEVELS, "crack_size": sizes, "crack_size_95": bounds})


def _looks(trial: Trial) -> pd.DataFrame:
    looks = trial.looks.assign(hit=trial.found)
    if not isinstance(trial.fit, SignalFit):
        return looks
    line = trial.fit.signal_at(trial.fit.x)
    return looks.assign(
        censored=trial.side != 0, fitted_signal=np.exp(line) if trial.config.signal_scale == "log" else line
    )
