"""Warnings about an answer that the bootstrap does not repeat."""

import numpy as np

from lvggm.data.checks import counted, quoted
from lvggm.model.graph import Graph

# Shares of the resamples.
STABLE = 0.7
RARE = 0.5
_MANY_RARE = 0.25


def instability(graph: Graph) -> list[str]:
    """One sentence for each part of the answer that is unstable; none without a bootstrap."""
    frequencies = graph.frequencies
    warnings: list[str] = []
    if frequencies is None:
        return warnings
    shares = frequencies.n_latent
    if shares and shares.get(graph.n_latent, 0.0) < STABLE:
        commonest = sorted(shares, key=lambda h: -shares[h])
        others = [f"{h} in {shares[h]:.0%}" for h in commonest if h != graph.n_latent][:3]
        warnings.append(
            f"The number of latent variables is unstable: the bootstrap found {graph.n_latent} in "
            f"{shares.get(graph.n_latent, 0.0):.0%} of resamples, and {', '.join(others)}."
        )
    if frequencies.stays is not None and (loose := frequencies.stays < STABLE).any():
        order = np.argsort(frequencies.stays[loose], kind="stable")
        warnings.append(
            f"Membership is unstable for {counted(loose.sum(), 'variable')} of "
            f"{graph.used.sum():,}, placed as here in under {STABLE:.0%} of bootstrap resamples: "
            f"{quoted(graph.names[loose][order])}."
        )
    selected = {"edges": frequencies.of_edges(*graph.edge_pairs)}
    if frequencies.links is not None:
        selected["links"] = frequencies.links[graph.link_pairs]
    for kind, found in selected.items():
        if (n_rare := np.count_nonzero(found < RARE)) > _MANY_RARE * len(found):
            warnings.append(
                f"The {kind} are unstable: {n_rare:,} of {len(found):,} came up in under half of "
                "the bootstrap resamples. Rely on those with a high frequency."
            )
    return warnings
