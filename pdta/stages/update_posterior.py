"""Updates a location's uncertain parameters from its teardown and findings."""

from __future__ import annotations

import io
from dataclasses import replace

import numpy as np
import pandas as pd

from pdta.analysis import model_check, model_doubt
from pdta.analysis.fleet_records import aircraft_at
from pdta.analysis.posterior_site import prior_site
from pdta.analysis.result import Result, seed_for
from pdta.analysis.teardown_flaw import fitted_variable, regression_of
from pdta.arrays import Array, Values
from pdta.files import write_bytes
from pdta.inference import mcmc
from pdta.inference.attribution import parts_of
from pdta.inference.likelihood import LogLikelihood
from pdta.inference.posterior import Posterior, TeardownAt, Update
from pdta.notes import Note, listing
from pdta.physics.distributions import Distribution
from pdta.physics.families import Uncertain
from pdta.physics.posterior_draws import Draws
from pdta.records.inputs import Inputs
from pdta.sampling.sample import under
from pdta.sampling.shared_nodes import SharedNodes
from pdta.stages.context import Context

SUMMARY = ["parameter", "mean", "sd", "q05", "q50", "q95", "r_hat", "ess_bulk", "converged", "prior"]
WITHOUT_MISSES = ["mean_without_misses", "sd_without_misses"]
TRACE_POINTS = 200
AGAINST_PRIOR = 3.0  # a posterior median this many sd out in its prior


def run(context: Context) -> None:
    inputs, location = context.inputs, context.job.location
    regression = context.arrays("regress_teardown") if inputs.config.locations[location].teardown else None
    result = update(inputs, location, regression)
    context.save(result)
    write_bytes(context.folder / "posterior.nc", _netcdf(under(result.arrays, "chains")), sync=False)


def update(inputs: Inputs, location: str, regression: Values | None = None) -> Result:
    config, family = inputs.config.locations[location], str(regression["family"]) if regression else ""
    site, seed = prior_site(inputs, location, family), seed_for(inputs.config.seed, location, "posterior")
    parts = [part for aircraft in aircraft_at(inputs, location) for part in parts_of(aircraft, config.sites)]
    rivals = model_check.rivals_to_try(inputs, location, parts)
    posterior = Update(site, parts, seed, _teardown(inputs, location, family)).run(config.inference.max_steps, rivals)

    checks = model_check.tabulate(inputs, posterior, np.random.default_rng(seed))
    tables, doubts = {"summary": _summary(posterior, site.parameters)}, []
    if posterior.samples:
        doubts = _doubts(tables["summary"], site.parameters) + _rough(posterior)
        tables |= {"densities": _densities(posterior, site.parameters), "trace": _trace(posterior)}
    notes = model_check.rival_notes(inputs, location, posterior.rivals) + doubts
    notes += model_doubt.total_notes(location, posterior) + checks.notes
    arrays = {"family": np.array(family), **model_doubt.to_arrays(posterior, notes), **posterior.draws.to_arrays()}
    arrays |= {f"chains.{name}": array.reshape(len(array), -1) for name, array in posterior.samples.items()}
    return Result(tables | checks.tables, notes, arrays)


def draws_for(inputs: Inputs, location: str, family: str) -> tuple[Draws, bool]:
    """Just the draws, under a family of the flaw, and whether they can be relied on."""
    config, seed = inputs.config.locations[location], seed_for(inputs.config.seed, location, "posterior")
    parts = [part for aircraft in aircraft_at(inputs, location) for part in parts_of(aircraft, config.sites)]
    site, teardown = prior_site(inputs, location, family), _teardown(inputs, location, family)
    posterior = Update(site, parts, seed, teardown).without_chains()
    return posterior.draws, not posterior.rough


def _netcdf(chains: Values) -> bytes:
    """Arrays of (chain, draw), as ArviZ reads them. Each chain is one ensemble, with its walkers one after another.

    Made in memory, since HDF5 crashes on a full disk and wants file locks that cluster file systems may lack.
    """
    import h5netcdf

    sizes = dict(zip(("chain", "draw"), next((array.shape for array in chains.values()), (0, 0)), strict=True))
    with h5netcdf.File(memory := io.BytesIO(), "w") as file:
        group = file.create_group("posterior")
        group.dimensions = sizes
        for name, size in sizes.items():
            group.create_variable(name, (name,), data=np.arange(size))
        for name, array in chains.items():
            group.create_variable(name, tuple(sizes), data=array)
    return memory.getvalue()


def _teardown(inputs: Inputs, location: str, family: str) -> TeardownAt | None:
    if inputs.config.locations[location].teardown is None:
        return None
    regression = regression_of(inputs, location)
    fitted = fitted_variable(inputs, location, regression, family)
    assert isinstance(fitted, Uncertain | Distribution)

    def at(nodes: SharedNodes | None) -> LogLikelihood:
        likelihood = (replace(regression, nodes=nodes) if nodes else regression).likelihood

        def log_likelihood(drawn: Values, coarser: str = "") -> Array:
            return likelihood(fitted.given(drawn) if isinstance(fitted, Uncertain) else fitted, drawn, coarser)

        return log_likelihood

    return at


def _summary(posterior: Posterior, priors: dict[str, Distribution]) -> pd.DataFrame:
    rows = []
    for i, (name, samples) in enumerate(posterior.samples.items()):
        chains, other = posterior.chains, posterior.without_misses.get(name, np.full(1, np.nan))
        assert chains is not None
        low, high = (float(f"{end:.3g}") for end in priors[name].value(np.array([-1.645, 1.645])))
        prior = f"90% between {low:,g} and {high:,g}"
        moments = (samples.mean(), samples.std(), *np.quantile(samples, [0.05, 0.5, 0.95]))
        rows.append(
            (name, *moments, chains.r_hat[i], chains.ess[i], chains.converged[i], prior, other.mean(), other.std())
        )
    return pd.DataFrame(rows, columns=SUMMARY + WITHOUT_MISSES)


def _doubts(summary: pd.DataFrame, priors: dict[str, Distribution]) -> list[Note]:
    notes = []
    for row in summary.to_dict("records"):
        name = row["parameter"]
        if not row["converged"]:
            text = (
                f"The chains for {name} did NOT converge (R-hat {row['r_hat']:.3f}, ESS {row['ess_bulk']:.0f}; wanted "
                f"at most {mcmc.R_HAT} and at least {mcmc.ESS:,}). Every risk at this location is in doubt. Raise "
                "inference.max_steps, or narrow the priors."
            )
            notes.append(Note("convergence", text))
        if abs(float(priors[name].score(row["q50"]))) > AGAINST_PRIOR:
            text = f"The data push {name} to {row['q50']:.3g}, at the far edge of its prior ({row['prior']})."
            notes.append(Note("model_check", f"{text} Check the prior and the units."))
    return notes


def _rough(posterior: Posterior) -> list[Note]:
    if not posterior.rough:
        return []
    text = (
        f"The likelihood changes too sharply with {listing(posterior.rough)} to be interpolated well, so the posterior "
        "and every risk at this location are in doubt. Narrow the priors, or give some of those as numbers."
    )
    return [Note("accuracy", text)]


def _densities(posterior: Posterior, priors: dict[str, Distribution]) -> pd.DataFrame:
    frames = []
    for name, samples in posterior.samples.items():
        other = posterior.without_misses.get(name)
        ends = np.quantile(samples, [0.001, 0.999])
        if other is not None:
            ends = np.append(ends, np.quantile(other, [0.002, 0.998]))
        low, high = ends.min(), ends.max()
        values = np.linspace(low - (high - low) / 4, high + (high - low) / 4, 161)
        prior = np.exp(priors[name].logpdf(values))
        columns: dict[str, object] = {"parameter": name, "value": values, "prior": prior}
        columns["posterior"] = _smoothed(posterior.draws.of_plain(posterior.draws.values[name]), values) * (prior > 0)
        columns["without_misses"] = np.nan if other is None else _smoothed(other, values) * (prior > 0)
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def _smoothed(draws: Array, values: Array) -> Array:
    """A Gaussian kernel density with Silverman's bandwidth."""
    width = max(1.06 * draws.std() * len(draws) ** -0.2, 1e-12)
    return np.exp(-(((values[:, None] - draws) / width) ** 2) / 2).mean(axis=1) / (width * np.sqrt(2 * np.pi))


def _trace(posterior: Posterior) -> pd.DataFrame:
    frames = []
    for name, samples in posterior.samples.items():
        steps = np.arange(0, samples.shape[2], 1 + samples.shape[2] // TRACE_POINTS)
        for chain, walkers in enumerate(samples):
            frames.append(pd.DataFrame({"parameter": name, "chain": chain, "step": steps, "value": walkers[0, steps]}))
    return pd.concat(frames, ignore_index=True)
