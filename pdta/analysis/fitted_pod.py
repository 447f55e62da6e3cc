"""What a method takes from its POD trial: the curve, the prior of its parameters, and the correlation of looks."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pdta.arrays import Real
from pdta.config.maintenance import Method
from pdta.config.pod_curves import PodCurve, TrialPod
from pdta.physics.detection import FittedPod
from pdta.physics.distributions import Distribution, Normal
from pdta.physics.families import lognormal
from pdta.physics.unknowns import Correlated
from pdta.records.inputs import Inputs
from pdta.records.pod_trial import trial_of


def trial_priors(inputs: Inputs, pod: PodCurve, path: str) -> dict[str, Distribution]:
    """mu and ln(sigma) are jointly normal about the fit, with its covariance. `path` starts their names."""
    if not isinstance(pod, TrialPod):
        return {}
    fit = trial_of(inputs.table(pod), pod).fit
    mu_sd, log_sigma_sd = np.sqrt(np.diag(fit.covariance))
    together = float(fit.covariance[0, 1] / (mu_sd * log_sigma_sd))
    sigma = Correlated(lognormal(np.log(fit.sigma), log_sigma_sd), f"{path}mu", together)
    return {f"{path}mu": Normal(fit.mu, mu_sd), f"{path}sigma": sigma}


def fitted_pod(inputs: Inputs, pod: TrialPod, path: str, values: Mapping[str, Real], a_min: Real) -> FittedPod:
    cdf = trial_of(inputs.table(pod), pod).fit.link.cdf
    return FittedPod(values[f"{path}mu"], values[f"{path}sigma"], cdf, pod.size_scale == "log", a_min=a_min)


def correlation_of(inputs: Inputs, method: Method) -> float:
    """The method's own, or else that of its trial's repeated looks, or else none."""
    if method.correlation is None and isinstance(method.pod, TrialPod):
        return float(np.nan_to_num(trial_of(inputs.table(method.pod), method.pod).fit.correlation))
    return method.correlation or 0.0
