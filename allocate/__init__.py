"""Reliability allocation and cost-effectiveness, from parts list to decision memo."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from allocate.errors import GoalOutOfReachError, StudyError
from allocate.version import VERSION

if TYPE_CHECKING:
    from allocate.allocation.fit import fit
    from allocate.allocation.frontier import frontier
    from allocate.allocation.optimize import optimize
    from allocate.allocation.pyomo_model import pyomo_model
    from allocate.allocation.redundancy.redundancy import redundancy
    from allocate.comparison.compare import compare
    from allocate.comparison.sweep import sweep
    from allocate.evaluation.check import check
    from allocate.evaluation.evaluate import evaluate
    from allocate.evaluation.explain import explain
    from allocate.facility.equipment import equipment
    from allocate.facility.fmeca.fmeca import fmeca
    from allocate.facility.replacement.replacement import replacement
    from allocate.facility.resilience.resilience import resilience
    from allocate.reporting.report import report
    from allocate.reporting.starters import example
    from allocate.simulation.simulate import simulate
    from allocate.study import Study, load

__version__ = VERSION

__all__ = [
    "GoalOutOfReachError",
    "Study",
    "StudyError",
    "check",
    "compare",
    "equipment",
    "evaluate",
    "example",
    "explain",
    "fit",
    "fmeca",
    "frontier",
    "load",
    "optimize",
    "pyomo_model",
    "redundancy",
    "replacement",
    "report",
    "resilience",
    "simulate",
    "sweep",
]

# Imported on first use, so that the command starts without the numerical libraries.
_MODULES = {
    "Study": "allocate.study",
    "check": "allocate.evaluation.check",
    "compare": "allocate.comparison.compare",
    "equipment": "allocate.facility.equipment",
    "evaluate": "allocate.evaluation.evaluate",
    "example": "allocate.reporting.starters",
    "explain": "allocate.evaluation.explain",
    "fit": "allocate.allocation.fit",
    "fmeca": "allocate.facility.fmeca.fmeca",
    "frontier": "allocate.allocation.frontier",
    "load": "allocate.study",
    "optimize": "allocate.allocation.optimize",
    "pyomo_model": "allocate.allocation.pyomo_model",
    "redundancy": "allocate.allocation.redundancy.redundancy",
    "replacement": "allocate.facility.replacement.replacement",
    "report": "allocate.reporting.report",
    "resilience": "allocate.facility.resilience.resilience",
    "simulate": "allocate.simulation.simulate",
    "sweep": "allocate.comparison.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'allocate' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
