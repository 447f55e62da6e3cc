"""Probabilistic damage tolerance analysis of aircraft fleets.

The names in `__all__` are the public interface. They are imported on first use, so that each job starts quickly.
"""

from __future__ import annotations

from importlib import import_module

TYPE_CHECKING = False  # as in `typing`, which each job's command would otherwise wait for
if TYPE_CHECKING:
    from typing import Any

__version__ = "0.2.0"

_HOMES = {
    "api.study": ("load", "Study"),
    "analysis.result": ("Result",),
    "errors": ("InputError",),
    "notes": ("Note", "DoubtWarning"),
    "physics.families": ("distribution",),
    "physics.distributions": ("Fixed",),
    "physics.growth": ("Exponential", "Walker", "GrowthTable"),
    "physics.geometry": ("ConstantBeta", "Hole", "GeometryTable"),
    "physics.detail": ("Detail", "Site"),
    "physics.repairs": ("Repair",),
    "physics.detection": ("Method", "LogLogisticPod", "CdfPod", "TablePod", "schedule_of"),
    "sampling.methods": ("stage1",),
    "risk.simulator": ("simulate",),
    "risk.bounds": ("cpof_bounds",),
    "risk.model": ("RiskModel",),
    "risk.assessment": ("Assessment",),
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'pdta' has no attribute {name!r}")
    return getattr(import_module(f"pdta.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
