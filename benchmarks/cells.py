"""Programmes of genes in simulated cells: accuracy over depths, and the cost of many cells."""

import os
import subprocess
import sys
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

from benchmarks.agreement import edges
from benchmarks.page import cells, figure, heading
from benchmarks.timing import ONE_THREAD
from lvggm import LatentNetwork


def simulated_cells(
    n_cells, n_genes=1500, n_programmes=12, size=50, *, depth=2000, dispersion=0.1, seed=0
):
    """Counts as a CSR array, and each gene's programme or -1.

    A gene's log rate moves with its programme by 0.4 to 0.9 for each standard deviation. Genes'
    shares and cells' depths are log-normal, and the noise is negative binomial.
    """
    rng = np.random.default_rng(seed)
    labels = np.full(n_genes, -1)
    labels[: n_programmes * size] = np.arange(n_programmes).repeat(size)
    slopes = rng.uniform(0.4, 0.9, n_genes) * (labels >= 0)
    shares = rng.lognormal(0, 1, n_genes)
    means, parts = depth * shares / shares.sum() * np.exp(-(slopes**2) / 2), []
    for start in range(0, n_cells, 2000):
        n = min(2000, n_cells - start)
        rates = np.exp(rng.normal(size=(n, n_programmes + 1))[:, labels] * slopes) * means
        rates *= rng.lognormal(-0.125, 0.5, (n, 1))
        if dispersion:
            rates *= rng.gamma(1 / dispersion, dispersion, rates.shape)
        parts.append(sparse.csr_array(rng.poisson(rates).astype(np.float32)))
    return sparse.vstack(parts, format="csr"), labels


def recovery(found, labels):
    """The adjusted Rand index over the programmes' genes, and the share of others placed."""
    related = labels >= 0
    return adjusted_rand_score(labels[related], found[related]), np.mean(found[~related] >= 0)


def depths() -> Iterator[str]:
    yield heading("rows", "mean depth", "found", "ARI", "unrelated genes placed", "false edges")
    for n, depth, seed in ((20_000, 300, 0), (20_000, 10_000, 3), (200, 1_000_000, 5)):
        counts, labels = simulated_cells(n, depth=depth, seed=seed)
        net = LatentNetwork(transformation="counts").fit(counts)
        ari, placed = recovery(net.labels_, labels)
        shown = f"{n:,}", f"{depth:,}", net.n_latent_, f"{ari:.3f}", f"{placed:.1%}"
        yield cells(*shown, len(edges(net)))


_RUN = """
import resource, sys, time, warnings
from benchmarks.cells import LatentNetwork, simulated_cells
warnings.simplefilter("ignore")
LatentNetwork().fit(simulated_cells(500, 40, 2, 10)[0]).summary()  # Compiles the kernels.
counts = simulated_cells(int(sys.argv[1]), 2000, depth=1000)[0]
start = time.process_time()
net = LatentNetwork(transformation="counts").fit(counts)
fitted = time.process_time()
net.transform(counts), str(net.summary())
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(fitted - start, time.process_time() - fitted, peak)
"""


def size(n: int = 200_000) -> Iterator[str]:
    command = [sys.executable, "-c", _RUN, str(n)]
    printed = subprocess.check_output(command, env=os.environ | ONE_THREAD)
    fit, rest, peak = map(float, printed.split())
    peak *= 1 if sys.platform == "darwin" else 1024
    yield (
        f"Sparse counts of {n:,} cells by 2,000 genes take {figure(fit)} s of processor time to "
        f"fit, {figure(rest)} s more for scores and summary, and {peak / 1e9:.1f} GB."
    )
