"""Synthetic graphs with latent variables, and Gaussian samples from them."""

from lvggm.synthetic.factor_models import make_linked, make_misspecified, make_nested
from lvggm.synthetic.mixed_models import make_mixed, rows_above_noise
from lvggm.synthetic.paper_models import GENERATORS, MODELS, make_model, make_truth
from lvggm.synthetic.topologies import chains, consecutive_groups, erdos_renyi, random_tree
from lvggm.synthetic.truth import Truth

__all__ = [
    "GENERATORS",
    "MODELS",
    "Truth",
    "chains",
    "consecutive_groups",
    "erdos_renyi",
    "make_linked",
    "make_misspecified",
    "make_mixed",
    "make_model",
    "make_nested",
    "make_truth",
    "random_tree",
    "rows_above_noise",
]
