"""What a level that grew from a partition may not do to its groups."""

import numpy as np
import pytest
from selection.cases import factor_correlation

from lvggm.selection.fit.correlations import Correlations
from lvggm.selection.fit.criterion import Criterion
from lvggm.selection.fit.finishing import finished
from lvggm.selection.groups.partition import Partition
from lvggm.selection.search import Search

LABELS = np.repeat([0, 1], 6)


def grown(first_row, similarity):
    pattern = 0.7 * np.eye(2)[LABELS]
    pattern[0] = first_row
    latent = np.array([[1, similarity], [similarity, 1]])
    correlations = Correlations(factor_correlation(pattern, latent))
    criterion = Criterion(correlations, 5000, linked=True)
    start = Partition.labelled(correlations, LABELS).start(anchored=True)
    level = Search(criterion, 2, str).begin(start, "given")
    return finished(level.criterion, level.model, prune=True)


@pytest.mark.parametrize(("first_row", "kept"), [((0.6, 0.3), True), ((0.3, 0.6), False)])
def test_a_cross_loading_may_not_outgrow_the_anchor(first_row, kept):
    model = grown(first_row, 0.2)
    assert model.support.members[0].tolist() == [True, kept]
    assert model.labels.tolist() == LABELS.tolist()


@pytest.mark.parametrize(("similarity", "kept"), [(0.6, True), (0.85, False)])
def test_close_groups_take_no_cross_loadings_from_each_other(similarity, kept):
    assert grown((0.95, -0.35), similarity).support.members[0, 1] == kept
