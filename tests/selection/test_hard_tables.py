"""Whatever the table, the search ends in a valid graph."""

import numpy as np
import pytest
from data_tables import moments_of
from selection.cases import agreement, as_truth, count

from lvggm import InputError
from lvggm.selection.request import Request
from lvggm.selection.select import select_structure
from lvggm.synthetic import make_linked, make_misspecified


def wide(rng):
    truth = make_linked(rng.integers(4, 15, 4), edges=3, random_state=rng)
    return truth.sample(rng.integers(5, len(truth.sparse)), rng)


def near_duplicates(rng):
    rows = make_linked(rng.integers(3, 7, 3), random_state=rng).sample(300, rng)
    copies = rows[:, rng.integers(0, 9, 4)]
    return np.hstack((rows, copies + 10 ** rng.uniform(-3, -1) * rng.standard_normal(copies.shape)))


def heavy_tails(rng):
    rows = make_linked(rng.integers(3, 7, 3), random_state=rng).sample(200, rng)
    return rows / np.sqrt(rng.chisquare(rng.uniform(1.5, 4), (200, 1)))


def misspecified(rng):
    share = rng.uniform(0.2, 0.7)
    truth = make_misspecified(rng.integers(3, 7, 3), minor_share=share, random_state=rng)
    return truth.sample(2000, rng)


def tiny(rng):
    p = rng.integers(2, 7)
    return rng.standard_normal((rng.integers(10, 500), p)) @ rng.standard_normal((p, p))


def select(rows, **settings):
    moments = moments_of(rows)
    return moments, select_structure(
        moments.correlation, moments.n_samples, Request(**settings), root=moments.root
    )


@pytest.mark.parametrize("linked", [True, False])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("table", [wide, near_duplicates, heavy_tails, misspecified, tiny])
def test_the_answer_is_a_distribution_that_fits_no_worse_than_independence(table, seed, linked):
    moments, broad = select(table(np.random.default_rng(seed)), linked=linked)
    for found in (broad, *(broad.ladder.others() if broad.ladder else ())):
        complete = np.block(
            [[found.links, -found.loadings.T], [-found.loadings, found.sparse.toarray()]]
        )
        assert np.linalg.eigvalsh(complete)[0] > 0
        assert ((found.loadings != 0).sum(axis=0) >= (2 if linked else 3)).all()
        assert (np.bincount(as_truth(found).labels + 1, minlength=count(found) + 1)[1:] >= 2).all()
        matrix = found.sparse.toarray() - found.loadings @ np.linalg.solve(
            found.links, found.loadings.T
        )
        loss = np.vdot(matrix, moments.correlation) - np.linalg.slogdet(matrix)[1]
        assert loss <= len(matrix) + 1e-6
        assert min(found.selection, key=lambda row: row["criterion"])["selected"]


def test_broad_groups_show_in_few_rows_of_many_columns():
    truth = make_linked([60] * 4, correlation=(0, 0.3), n_unrelated=120, random_state=1000)
    found = select(truth.sample(60, 1), linked=True)[1]
    assert count(found) == 4 and agreement(found, truth.labels) > 0.8


def test_a_chain_in_few_rows_is_edges():
    steps = np.random.default_rng(0).standard_normal((70, 80))
    for column in range(1, 80):
        steps[:, column] += 0.75 * steps[:, column - 1]
    found = select(steps, linked=True)[1]
    assert count(found) == 0 and np.count_nonzero(found.sparse.diagonal(1)) > 70


def test_far_too_many_latent_variables_are_given():
    assert count(select(wide(np.random.default_rng(315)), linked=True, n_latent=15)[1]) == 15


def test_groups_that_cannot_be_told_apart_are_refused():
    members = np.zeros((12, 3), bool)
    members[:2] = True
    with pytest.raises(InputError, match="told apart"):
        select(misspecified(np.random.default_rng(0))[:, :12], linked=True, members=members)
