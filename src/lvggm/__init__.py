"""Gaussian graphical models with latent variables.

The public interface is the names in ``__all__`` and the modules ``lvggm.synthetic``,
``lvggm.metrics``, ``lvggm.theory`` and ``lvggm.finance``. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lvggm._moved import keep_old_pickles_opening

__version__ = "0.2.0"

keep_old_pickles_opening()

if TYPE_CHECKING:
    from lvggm.convex.consolidate import consolidate
    from lvggm.convex.gauges import Omega, Trace, WeightedOmega
    from lvggm.convex.problem import Solution
    from lvggm.convex.solving import solve
    from lvggm.errors import ConvergenceWarning, DataWarning, InputError, UnboundedProblemError
    from lvggm.estimators.graphical_model import LatentGraphicalModel
    from lvggm.estimators.network import LatentNetwork
    from lvggm.io.read.data_frame import read_table

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "InputError",
    "LatentGraphicalModel",
    "LatentNetwork",
    "Omega",
    "Solution",
    "Trace",
    "UnboundedProblemError",
    "WeightedOmega",
    "consolidate",
    "read_table",
    "solve",
]

# Names load on first use, so that `lvggm --help` imports neither Numba nor scikit-learn.
_HOMES = {
    "ConvergenceWarning": "errors",
    "DataWarning": "errors",
    "InputError": "errors",
    "LatentGraphicalModel": "estimators.graphical_model",
    "LatentNetwork": "estimators.network",
    "Omega": "convex.gauges",
    "Solution": "convex.problem",
    "Trace": "convex.gauges",
    "UnboundedProblemError": "errors",
    "WeightedOmega": "convex.gauges",
    "consolidate": "convex.consolidate",
    "read_table": "io.read.data_frame",
    "solve": "convex.solving",
}
_PUBLIC_MODULES = ("finance", "metrics", "synthetic", "theory")


def __getattr__(name: str) -> Any:
    if name in _PUBLIC_MODULES:
        return import_module(f"lvggm.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'lvggm' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"lvggm.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    # help() and inspect load every name listed, and `finance` fails without its extra.
    return [*__all__, *(name for name in _PUBLIC_MODULES if name != "finance"), "__version__"]
