"""Lets pickles of earlier releases find the classes that have since moved."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# The old module, and the one that holds its classes now.
_MOVED = {
    "lvggm.data.covariates": "lvggm.data.transform.covariates",
    "lvggm.data.ranks": "lvggm.data.transform.ranks",
    "lvggm.data.transforms": "lvggm.data.transform.transforms",
    "lvggm.estimator": "lvggm.estimators.graphical_model",
    "lvggm.fitting": "lvggm.model",
    "lvggm.fitting.graph": "lvggm.model.graph",
    "lvggm.fitting.settings": "lvggm.model.settings",
    "lvggm.gauges": "lvggm.convex.gauges",
    "lvggm.losses": "lvggm.convex.losses",
    "lvggm.losses.likelihood": "lvggm.convex.losses.gaussian",
    "lvggm.losses.quadratic": "lvggm.convex.losses.quadratic",
    "lvggm.solvers": "lvggm.convex",
    "lvggm.solvers.problem": "lvggm.convex.problem",
}


class _OldModules:
    """Finds and loads an old module, as a namespace that holds its successor's classes."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        successor = vars(import_module(_MOVED[module.__name__]))
        vars(module).update({k: value for k, value in successor.items() if isinstance(value, type)})


def keep_old_pickles_opening() -> None:
    sys.meta_path.append(_OldModules())
