"""Updates a location's uncertain parameters from its teardown and findings."""

from pdta.analysis.updating import posterior_dataset, update
from pdta.files import write_bytes
from pdta.stages.context import Context


def run(context: Context) -> None:
    inputs, location = context.inputs, context.job.location
    regression = context.arrays("regress_teardown") if inputs.config.locations[location].teardown else None
    result = update(inputs, location, regression)
    context.save(result)
    # Made in memory, since HDF5 crashes on a full disk and wants file locks that cluster file systems may lack.
    netcdf = posterior_dataset(result.arrays).to_netcdf(group="posterior", engine="h5netcdf")
    write_bytes(context.folder / "posterior.nc", bytes(netcdf))
