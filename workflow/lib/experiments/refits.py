"""The local search from single starts, which the study compares with the whole search."""

import numpy as np

from lvggm._threads import serial_blas
from lvggm._types import Floats
from lvggm.selection.answer import Answers
from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.starts import Start
from lvggm.selection.frame import Frame
from lvggm.selection.groups.factors import factor_analysis, thinned
from lvggm.selection.request import Request, Structure
from lvggm.selection.search import Search


def refine(
    correlation: Floats,
    n_samples: float,
    sparse: Floats,
    loadings: Floats,
    links: Floats | None = None,
    *,
    rotate: bool = False,
) -> Structure:
    """From a given S and U. `links` allows links, and `rotate` first thins a dense U."""
    (p, h), request = loadings.shape, Request(linked=links is not None)
    with serial_blas():
        criterion = Criterion(Correlations(correlation), n_samples, request.linked)
        search, start = Search(criterion, h, str, fixed=True), Start.from_matrices(sparse, loadings)
        if rotate and h:
            start = thinned(criterion, start, oblique=request.linked)
        search.offer(start, "given")
        return Answers(Frame(np.arange(p), np.ones(p)), request).of(search.rotate(h))


def factor_start(correlation: Floats, count: int) -> tuple[Floats, Floats]:
    start = factor_analysis(Correlations(correlation), count)
    return np.diag(start.diagonal), start.loadings


def grown_start(correlation: Floats, sparse: Floats, loadings: Floats) -> tuple[Floats, Floats]:
    """One more latent variable, along the direction whose variance the model misses most."""
    root = np.linalg.cholesky(sparse - loadings @ loadings.T)
    ratios, axes = np.linalg.eigh(root.T @ correlation @ root)
    column = root @ axes[:, -1] * np.sqrt(max(1 - 1 / ratios[-1], 1e-3))
    return sparse, np.column_stack((loadings, column))
