"""What is wrong between keys of a scenario that are each valid."""

from typing import Any

FACTOR_GENERATORS = ("linked", "nested", "misspecified")

_PAPER_KEYS = ("graph", "edge_probability", "overlap", "loading_norm")
_FACTOR_KEYS = ("loading", "correlation", "links", "cross_share", "n_edges")
# The keys that only some generators read.
_GENERATOR_KEYS = {
    "flat": _PAPER_KEYS,
    "signed": _PAPER_KEYS,
    "wishart": _PAPER_KEYS,
    "linked": _FACTOR_KEYS,
    "nested": (*_FACTOR_KEYS, "facet_size", "facet_loading"),
    "misspecified": (*_FACTOR_KEYS, "minor_share"),
    "mixed": (),
}
_SPECIAL_KEYS = sorted({key for keys in _GENERATOR_KEYS.values() for key in keys})
_SYNTHETIC_KEYS = ("n_variables", "groups", "generator", "n_samples", *_SPECIAL_KEYS)
# The keys that must stand in for the truth in a scenario that has none.
_NEEDS = {
    "omega_raw": ("k", "alpha"),
    "omega": ("n_latent", "k", "alpha"),
    "trace_eigen": ("alpha",),
    "trace_varimax": ("n_latent", "k", "alpha"),
    "trace_exchange": ("n_latent", "k", "alpha"),
    "refit_omega": ("n_latent", "k", "alpha"),
    "refit_trace": ("n_latent", "alpha"),
    "refit_factor": ("n_latent",),
    "refit_grown": ("n_latent",),
    "glasso": ("alpha",),
    "factor_analysis": ("n_latent", "k"),
    "ceiling": ("truth",),
}


def contradiction(given: dict[str, Any], whole: dict[str, Any]) -> str | None:
    """`given` holds the file's keys, and `whole` the defaults too."""
    for method in whole["seed_limits"]:
        if method not in whole["methods"]:
            return f"key 'seed_limits': {method!r} is not among the methods."
    if whole["beta"] and not whole["alpha"]:
        return "key 'beta' needs 'alpha'."
    if whole["alpha"] and not whole["beta"]:
        return "key 'alpha' needs 'beta'."
    if "gglasso_fixed" in whole["methods"] and not whole["alpha"]:
        return "key 'alpha' is missing; method 'gglasso_fixed' needs it."
    if whole["data"]:
        return _file_contradiction(given)
    for key in _SPECIAL_KEYS:
        if key in given and key not in _GENERATOR_KEYS[whole["generator"]]:
            return f"key {key!r} does not go with generator {whole['generator']!r}."
    if whole["generator"] == "mixed":
        return _mixed_contradiction(whole)
    if isinstance(whole["n_variables"], list):
        return "key 'n_variables': only generator 'mixed' takes a range."
    if whole["generator"] in FACTOR_GENERATORS:
        whole = whole | {"n_variables": whole["n_variables"] or sum(whole["groups"])}
        return _factor_contradiction(whole) or _synthetic_contradiction(whole)
    return _synthetic_contradiction(whole)


def _mixed_contradiction(whole: dict[str, Any]) -> str | None:
    if whole["groups"]:
        return "key 'groups' does not go with generator 'mixed', which draws them."
    if (size := whole["n_variables"]) is None:
        return "key 'n_variables' is missing; generator 'mixed' needs it."
    low, high = size if isinstance(size, list) else (size, size)
    if not 10 <= low <= high:
        return f"key 'n_variables': generator 'mixed' needs 10 or more, the low end first: {size}."
    # Any number of rows passes: without the key, each graph gets its own.
    return _synthetic_contradiction(whole | {"n_variables": low, "n_samples": 0})


def _factor_contradiction(whole: dict[str, Any]) -> str | None:
    if not whole["groups"]:
        return f"key 'groups' is missing; generator {whole['generator']!r} needs it."
    if whole["generator"] == "nested" and whole["facet_size"] > min(whole["groups"]):
        return f"key 'facet_size': {whole['facet_size']} exceeds the smallest group."
    return None


def _synthetic_contradiction(whole: dict[str, Any]) -> str | None:
    if whole["truth"]:
        return "key 'truth' needs 'data'."
    for key in ("n_variables", "n_samples"):
        if whole[key] is None:
            return f"key {key!r} is missing; a scenario without 'data' needs it."
    p, sizes, overlap = whole["n_variables"], whole["groups"], whole["overlap"]
    if sizes and overlap >= min(sizes):
        return f"key 'overlap': {overlap} must be less than the smallest group, {min(sizes)}."
    if sizes and (spanned := sum(sizes) - overlap * (len(sizes) - 1)) > p:
        return f"key 'groups': they span {spanned} variables, but n_variables is {p}."
    for key in ("k", "n_latent"):
        for value in whole[key] if isinstance(whole[key], list) else [whole[key]]:
            if isinstance(value, int) and value > p:
                return f"key {key!r}: {value} exceeds n_variables, {p}."
    return None


def _file_contradiction(given: dict[str, Any]) -> str | None:
    for key in _SYNTHETIC_KEYS:
        if key in given:
            return f"key {key!r} describes generated data, and cannot go with 'data'."
    for method in () if "truth" in given else given["methods"]:
        for key in _NEEDS.get(method, ()):
            if key not in given:
                return f"key {key!r} is missing; without a truth, method {method!r} needs it."
    return None
