"""Checks the table of a POD trial, fits it, and refuses a trial that cannot support a curve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
import pandas as pd

from pdta.arrays import Array, Real
from pdta.config.pod_curves import TrialPod
from pdta.errors import InputError
from pdta.physics.pod_fit import CHI_SQUARED, LINKS, HitMissFit, PodFit, SignalFit
from pdta.tables.table import Table

FEWEST_CRACKS = 10  # with fewer, no bound means anything
ADVISED_CRACKS = {"hit": 60, "signal": 40}  # MIL-HDBK-1823A's least
FEWEST_READINGS = 5  # cracks between noise and saturation: a line and its scatter use up three
UNLIKELY = 0.01  # the chance, over the whole trial, of missing any crack as large as one that was missed
FOUND_AT_NO_SIZE = 0.02  # a POD that a linear scale leaves at size 0, above which it is warned of
BETTER_SCALES = 1000.0  # times as likely; other scales do that to right ones in under one trial in as many
PILED, PILED_OVER_REST = 3, 2  # looks at the least or greatest signal: at least so many, and so many times any other
HIT_WORDS = {
    "hit": "1, 1.0, yes, y, true, found, detected, find, h, crack",
    "miss": "0, 0.0, no, n, false, missed, not found, not detected, m, ncf, clear",
}
KEYS = {"hit": ("link",), "signal": ("threshold", "noise", "saturation", "signal_scale")}


@dataclass(frozen=True, eq=False)
class Trial:
    """`looks` has `crack`, numbered from 0, `crack_size`, and `hit` or `signal`."""

    looks: pd.DataFrame
    config: TrialPod

    @property
    def kind(self) -> str:
        return "hit" if "hit" in self.looks else "signal"

    @property
    def cracks(self) -> int:
        return int(self.looks["crack"].nunique())

    @property
    def found(self) -> Array:
        return (self.looks["hit"] if self.kind == "hit" else self.looks["signal"] >= self.config.threshold).to_numpy()

    @property
    def side(self) -> Array:
        """−1 for a signal that is lost in the noise, 1 for one that is saturated, else 0."""
        signal = self.looks["signal"].to_numpy()
        return (signal >= self._limits[1]).astype(int) - (signal <= self._limits[0])

    @property
    def _limits(self) -> tuple[float, float]:
        noise, saturation = self.config.noise, self.config.saturation
        return -np.inf if noise is None else noise, np.inf if saturation is None else saturation

    def x(self, size: Real) -> Array:
        return np.log(size) if self.config.size_scale == "log" else np.asarray(size)

    def size(self, x: Real) -> Array:
        return np.exp(np.minimum(x, 700)) if self.config.size_scale == "log" else np.asarray(x)

    @cached_property
    def fit(self) -> PodFit:
        x, crack = self.x(self.looks["crack_size"].to_numpy()), self.looks["crack"].to_numpy()
        if self.kind == "hit":
            return HitMissFit(x, crack, LINKS[self.config.link], self.found)
        signals = np.append(np.clip(self.looks["signal"], *self._limits), self.config.threshold or 0.0)
        y = np.log(signals) if self.config.signal_scale == "log" else signals
        return SignalFit(x, crack, LINKS["probit"], y[:-1], self.side, float(y[-1]))


def trial_of(looks: pd.DataFrame, config: TrialPod) -> Trial:
    """The same object for the same trial, so that a process fits it once."""
    columns = tuple((str(name), tuple(column)) for name, column in looks.items())
    return _kept(columns, config.model_dump_json(exclude_unset=True))


@lru_cache(32)
def _kept(columns: tuple[tuple[str, tuple[float, ...]], ...], config: str) -> Trial:
    return Trial(pd.DataFrame(dict(columns)), TrialPod.model_validate_json(config))


def looks(table: Table, config: TrialPod) -> pd.DataFrame:
    kind, frame = _kind(table, config), table.frame
    table.refuse(frame["crack_size"] == 0, "crack_size", "a site with no crack says nothing of the POD; delete the row")
    table.refuse(frame[kind].isna() | (frame[kind] == ""), kind, "the cell is empty; fill it in or delete the row")
    if kind == "hit":
        table.translate("hit", HIT_WORDS, {}, explainable=False)
        frame["hit"] = frame["hit"] == "hit"
    elif config.signal_scale == "log" and config.noise is None:
        table.refuse(frame["signal"] <= 0, kind, "it has no logarithm; set `noise`, or `signal_scale: linear`")
    if "crack" in table.found:
        table.refuse(frame["crack"] == "", "crack", "the cell is empty; name the crack that was looked at")
    if table.blamed:
        return frame
    rows = _numbered(table, kind)
    trial = trial_of(rows, config)
    try:
        cause = next(_faults(trial), None)
    except np.linalg.LinAlgError:
        cause = "the fit has no best answer, as when signals have no scatter; check the table, or give a POD curve"
    if cause:
        raise InputError(f"{table.name}: {cause}")
    for doubt in _doubts(trial):
        table.problems.warn(f"{table.name}: {doubt}")
    return rows


def _kind(table: Table, config: TrialPod) -> str:
    header = table.place(table.grid.header_number)
    kinds = [kind for kind in KEYS if kind in table.found]
    if not kinds:
        raise InputError(
            f"{header}: the table needs a column hit or a column signal; rename one, or name it beside the file in "
            "the config: columns: {hit: ITS HEADER} or columns: {signal: ITS HEADER}"
        )
    kind = kinds[0] if len(kinds) == 1 or config.threshold is None else "signal"
    if len(kinds) > 1:
        table.problems.assume(f"{table.name} has both hit and signal. `threshold` decides, so the {kind} was fitted.")
    elif kind == "signal" and config.threshold is None:
        raise InputError(f"{header}: signals need the `threshold` at which a crack is called; set it beside the file")
    if idle := sorted(config.model_fields_set & {*KEYS["hit" if kind == "signal" else "signal"]}):
        raise InputError(
            f"{header}: a fit to the column {kind} has no use for {' or '.join(idle)}; remove that from the config"
        )
    return kind


def _numbered(table: Table, kind: str) -> pd.DataFrame:
    """In an order that does not depend on that of the file."""
    rows = table.frame[["crack", "crack_size", kind]].sort_values(["crack_size", "crack", kind], ignore_index=True)
    if "crack" not in table.found:
        rows["crack"] = np.arange(len(rows))
        if len(rows) and rows["crack_size"].value_counts().min() > 1:
            table.problems.warn(
                f"{table.name}: every size appears more than once, and each row was taken for a crack of its own. If "
                "they are repeated looks, the bound is too tight; add a column `crack` that names each one."
            )
    elif (rows.groupby("crack")["crack_size"].nunique() > 1).any():
        table.problems.warn(
            f"{table.name}: a name under `crack` has more than one size, and each size was taken for a crack of its "
            "own. If they are one crack, give all its rows the same size."
        )
    return rows.assign(crack=rows.groupby(["crack_size", "crack"]).ngroup())


def _faults(trial: Trial) -> Iterator[str]:
    sizes, found, advised = trial.looks["crack_size"], trial.found, ADVISED_CRACKS[trial.kind]
    falls = "the POD falls as the crack grows; check that the columns mean what they say, and that 1 stands for a hit"
    if trial.cracks < FEWEST_CRACKS:
        yield f"{trial.cracks} cracks are too few to fit a POD; give {FEWEST_CRACKS} at least, or better {advised}"
    if sizes.nunique() < 3:
        yield "a curve needs cracks of at least three sizes; add cracks that span the rise of the POD"
    if trial.kind == "hit":
        if found.all() or not found.any():
            yield "every look is a " + ("hit; add smaller cracks" if found.all() else "miss; add larger cracks")
        if sizes[found].max() <= sizes[~found].min():
            yield falls
        if (missed := sizes[~found].max()) <= (hit := sizes[found].min()):
            yield (
                f"hits and misses do not overlap: the largest miss is {missed:.4g} and the smallest hit {hit:.4g}, so "
                "the slope of the POD cannot be fitted; add cracks near those sizes, or give a cautious `model: step`"
            )
    elif (read := trial.looks[trial.side == 0])["crack"].nunique() < FEWEST_READINGS or read["signal"].nunique() < 2:
        yield f"fewer than {FEWEST_READINGS} cracks give a reading between noise and saturation; check those keys"
    if trial.fit.rise < -(CHI_SQUARED**0.5):
        yield falls
    if trial.fit.rise <= CHI_SQUARED**0.5:
        trend = "falls slightly" if trial.fit.rise < 0 else "does not clearly rise"
        yield f"the POD {trend} as the crack grows, so a90/95 has no bound; add cracks over a wider range of sizes"


def _doubts(trial: Trial) -> Iterator[str]:
    fit, sizes = trial.fit, trial.looks["crack_size"].to_numpy()
    if trial.cracks < (advised := ADVISED_CRACKS[trial.kind]):
        yield f"the POD rests on {trial.cracks} cracks, too few for a firm bound: MIL-HDBK-1823A asks for {advised}."
    if (bound := float(trial.size(fit.bound(0.9)))) > sizes.max():
        yield (
            f"a90/95, {bound:.4g}, is beyond the largest crack of the trial, {sizes.max():.4g}. The POD of large "
            "cracks is extrapolated; add some."
        )
    elif trial.size(fit.x_at(0.5)) < sizes.min():
        yield (
            f"a50 is below the smallest crack of the trial, {sizes.min():.4g}. The POD of small cracks is "
            "extrapolated; add some, or set `a_min`. With signals, check `threshold`."
        )
    missed = sizes[~trial.found].max(initial=0.0)
    if missed and np.sum(1 - fit.pod(fit.x[sizes >= missed])) < UNLIKELY:
        yield (
            f"a crack of {missed:.4g} was missed, which the fitted curve makes very unlikely. The POD of large cracks "
            "may be overstated; try another link or scale, or allow for such misses with `poi`."
        )
    if isinstance(fit, SignalFit):
        yield from _signal_doubts(trial)
    if trial.config.size_scale == "linear" and not trial.config.a_min and fit.pod(0.0) > FOUND_AT_NO_SIZE:
        yield (
            f"on a linear scale the fit finds {fit.pod(0.0):.0%} of cracks however small they are, which flatters "
            "inspections; set `a_min`, or use `size_scale: log`."
        )


def _signal_doubts(trial: Trial) -> Iterator[str]:
    """Either fault gives a wrong curve with a tight bound."""
    counts = trial.looks["signal"].value_counts().sort_index()
    piled = max(PILED, PILED_OVER_REST * counts.to_numpy()[1:-1].max(initial=0))
    ends = {"noise": (counts.index[0], "least"), "saturation": (counts.index[-1], "greatest")}
    for key, (signal, end) in ends.items():
        if counts[signal] >= piled and not trial.side[trial.looks["signal"] == signal].any():
            yield (
                f"{counts[signal]} looks share the {end} signal, {signal:g}, and were taken as exact readings. If it "
                f"is the instrument's limit, the POD is wrong until you set `{key}: {signal:g}`."
            )
    scales = [{"signal_scale": y, "size_scale": x} for y, x in product(("linear", "log"), repeat=2)]
    others = [Trial(trial.looks, trial.config.model_copy(update=update)) for update in scales]
    best = max(others, key=_signal_likelihood)
    if _signal_likelihood(best) - _signal_likelihood(trial) > np.log(BETTER_SCALES):
        yield (
            f"the signals fit a line far better with `signal_scale: {best.config.signal_scale}` and `size_scale: "
            f"{best.config.size_scale}`, where a90 is {best.size(best.fit.x_at(0.9)):.3g} in place of "
            f"{trial.size(trial.fit.x_at(0.9)):.3g}; set those, or check the report's plot of the signals."
        )


def _signal_likelihood(trial: Trial) -> float:
    """Its logarithm, by the density of the signals as they were read, so that scales can be compared."""
    config, signals, read = trial.config, trial.looks["signal"].to_numpy(), trial.side == 0
    lowest = min(signals.min() if config.noise is None else config.noise, config.threshold or 0.0)
    if config.signal_scale == "log" and lowest <= 0:
        return -np.inf
    fit = trial.fit
    assert isinstance(fit, SignalFit)
    try:
        return fit.log_likelihood - (fit.weights[read] @ fit.y[read] if config.signal_scale == "log" else 0.0)
    except np.linalg.LinAlgError:  # signals with no scatter at all on those scales
        return -np.inf
