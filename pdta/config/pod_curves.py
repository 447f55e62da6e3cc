"""The models of a method's POD curve."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from pdta.config.base import (
    Model,
    Number,
    TableFile,
)
from pdta.config.quantities import NonNegativeOrPrior, NumberOrPrior, PositiveOrPrior, Prior


class PodCurve(Model):
    a_min: NonNegativeOrPrior = Field(default=0.0, description="Nothing smaller is ever found.")


_A90 = "The size found nine times in ten, on the same curve as `a50`. It is not a90/95."


def _check_sizes(a_min: float | Prior, a50: float | Prior | None, a90: float | Prior | None) -> None:
    if isinstance(a50, float) and isinstance(a_min, float) and a50 <= a_min:
        raise ValueError("a50 must be above a_min")
    if isinstance(a50, float) and isinstance(a90, float) and a90 <= a50:
        raise ValueError("a90 must be above a50, since larger cracks are found more often")


class LogLogisticPod(PodCurve):
    """Shiao's equation 8. Give `a50` with `q` or `a90`."""

    model: Literal["loglogistic"]
    a50: PositiveOrPrior = Field(description="The size found half of the time.")
    q: PositiveOrPrior | None = Field(default=None, description="The spread; smaller is steeper.")
    a90: PositiveOrPrior | None = Field(default=None, description=_A90)

    @model_validator(mode="after")
    def _median_above_threshold(self) -> Self:
        if (self.q is None) == (self.a90 is None):
            raise ValueError("a loglogistic POD takes a50 with either q or a90")
        _check_sizes(self.a_min, self.a50, self.a90)
        return self


class LognormalPod(PodCurve):
    """The lognormal CDF of a − `a_min`. Give `a50` and `a90`, or `mu` and `sigma`, or `mean` and `sd`."""

    model: Literal["lognormal"]
    a50: PositiveOrPrior | None = Field(default=None, description="The size found half of the time.")
    a90: PositiveOrPrior | None = Field(default=None, description=_A90)
    mu: NumberOrPrior | None = Field(default=None, description="Mean of the natural log.")
    sigma: PositiveOrPrior | None = Field(default=None, description="Standard deviation of the natural log.")
    mean: PositiveOrPrior | None = Field(default=None, description="Mean of the size.")
    sd: PositiveOrPrior | None = Field(default=None, description="Standard deviation of the size.")

    @property
    def params(self) -> dict[str, float | Prior]:
        names = ("a50", "a90", "mu", "sigma", "mean", "sd")
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        if set(self.params) not in ({"a50", "a90"}, {"mu", "sigma"}, {"mean", "sd"}):
            raise ValueError("a lognormal POD takes a50 and a90, or mu and sigma, or mean and sd")
        _check_sizes(self.a_min, self.a50, self.a90)
        return self


class WeibullPod(PodCurve):
    """1 − exp(−((a − `a_min`) / `scale`)^`shape`)."""

    model: Literal["weibull"]
    shape: PositiveOrPrior = Field(description="Larger is steeper.")
    scale: PositiveOrPrior = Field(description="A size.")


class StepPod(PodCurve):
    """Every crack from one size on is found."""

    model: Literal["step"]
    size: PositiveOrPrior = Field(description="That size.")


class TablePod(TableFile, PodCurve):
    """A file of `crack_size`, `pod`."""

    model: Literal["table"]


class TrialPod(TableFile, PodCurve):
    """Fitted to a file of `crack_size` with `hit` or `signal`, and `crack` to name cracks looked at more than once."""

    model: Literal["trial"]
    size_scale: Literal["log", "linear"] = Field(
        default="log", description="The scale of size that the fit is a line on."
    )
    link: Literal["logit", "probit"] = Field(default="logit", description="For hits: the logistic or the normal CDF.")
    threshold: Number | None = Field(default=None, description="For signals, which need it: the least that is a find.")
    noise: Number | None = Field(default=None, description="A signal at or below this is censored.")
    saturation: Number | None = Field(default=None, description="A signal at or above this is censored.")
    signal_scale: Literal["linear", "log"] = Field(
        default="linear", description="The scale of signal that the fit is a line on."
    )

    @model_validator(mode="after")
    def _levels_in_order(self) -> Self:
        levels = [level for level in (self.noise, self.threshold, self.saturation) if level is not None]
        if levels != sorted(levels):
            raise ValueError("noise, threshold and saturation must rise in that order; correct them")
        if self.signal_scale == "log" and min(levels, default=1) <= 0:
            raise ValueError("on a log scale, noise, threshold and saturation must be above 0; correct them")
        return self


Pod = Annotated[
    LogLogisticPod | LognormalPod | WeibullPod | StepPod | TablePod | TrialPod, Field(discriminator="model")
]
