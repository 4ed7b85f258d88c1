"""Correlations that are incomplete, inconsistent or singular: the values, and the counts told."""

import numpy as np
import pytest
from data_tables import answers, draw, prepare, punch, two_causes
from numpy.testing import assert_allclose
from scipy import linalg

from lvggm import InputError
from lvggm.data.correlate.completion import complete_weak_pairs, repair, typical_count
from lvggm.data.correlate.moments import Moments
from lvggm.data.prepare import prepare_matrix
from lvggm.data.remarks import Remarks

TRUTH = two_causes()


def saying(words, remarks):
    (found,) = [text for text in remarks.notes + remarks.warnings if words in text]
    return found


def of_matrix(matrix, n=100, **settings):
    names, remarks = np.array([*"abcdefgh"[: len(matrix)]], object), Remarks()
    return prepare_matrix(np.array(matrix, float), n, names, remarks, **settings), remarks


@pytest.mark.parametrize("share", [0.3, 0.37])
def test_missing_cells_and_shared_rows_are_counted(share):
    rows = punch(draw(TRUTH, 300), share)
    rows = rows[~np.isnan(rows).all(axis=1)]
    remarks, seen = prepare(rows)[1], ~np.isnan(rows)
    shared = np.mean([np.sum(seen[:, i] & seen[:, j]) for i in range(8) for j in range(i)])
    note = saying("Missing cells", remarks)
    assert f"{np.sum(~seen)} of {rows.size:,} ({np.mean(~seen):.1%}). EM " in note
    assert f"n = {shared:.1f} of" in note
    assert any("Over a third" in warning for warning in remarks.warnings) == (share > 1 / 3)


@pytest.mark.parametrize(
    ("width", "shared", "pairs"),
    [
        (1, 3, None),
        (1, 2, "('v1', 'v7')."),
        (2, 0, "('v1', 'v6'), ('v1', 'v7'), ('v2', 'v6'), ('v2', 'v7')."),
        (3, 0, "('v1', 'v5'), ('v1', 'v6'), ('v1', 'v7'), ('v2', 'v5'), ('v2', 'v6') and 4 more "),
    ],
)
def test_pairs_that_share_too_few_rows_are_listed_and_the_rest_counted(width, shared, pairs):
    rows = draw(TRUTH, 200)
    rows[:100, 1 : 1 + width] = rows[100 + shared :, -width:] = np.nan
    told = " ".join(prepare(rows)[1].warnings)
    assert f"is unknown: {pairs}" in told if pairs else "is unknown" not in told


def test_the_note_on_ordinal_columns_gives_their_kind_and_worth():
    rows = draw(np.eye(3), 2000)
    data, remarks = prepare(1.0 * (rows > 0), correlation="auto")
    assert data.moments.n_samples == pytest.approx(2000 * (2 / np.pi) ** 2, rel=0.01)
    assert "are binary, so the correlations are tetrachoric" in remarks.notes[-1]
    assert (
        f"The 2,000 rows give them the precision of about {data.worth.n:.0f} " in remarks.notes[-1]
    )
    rows[:, 0], rows[:, 2] = rows[:, 0] > 0, answers(rows[:, 2], [-1, 1])
    data, remarks = prepare(rows, correlation="auto")
    assert "Taken as ordinal, with at most 3 values: 'v0', 'v2'." in saying("polyserial", remarks)
    assert data.moments.pair_counts[0, 1] == pytest.approx(2000 * 2 / np.pi, rel=0.05)


def moments(correlation, counts):
    return Moments(np.zeros(8), np.ones(8), correlation, typical_count(counts), counts)


def test_the_typical_count_is_harmonic_over_the_pairs_that_are_shared():
    counts = np.zeros((4, 4))
    counts[np.triu_indices(4, 1)] = [0, 1, 50, 100, 200, 200]  # A tenth of the median is the least.
    expected = 5 / (1 / 10 + 1 / 50 + 1 / 100 + 2 / 200)
    assert typical_count(counts + counts.T + 500 * np.eye(4)) == pytest.approx(expected)


@pytest.mark.parametrize(("count", "kept"), [(0, 0), (250, 0.5), (1000, 1)])
def test_a_weak_pair_keeps_so_much_of_its_error_as_others_may_have(count, kept):
    counts, correlation = np.full((8, 8), 10_000.0), TRUTH.copy()
    counts[0, 5] = counts[5, 0] = count
    correlation[0, 5] = correlation[5, 0] = TRUTH[0, 5] + 0.2
    found = complete_weak_pairs(moments(correlation, counts)).correlation
    assert_allclose(found, TRUTH + kept * (correlation - TRUTH), atol=0.003)


def test_only_an_inconsistent_matrix_is_repaired():
    counts, correlation = np.full((8, 8), 200.0), TRUTH.copy()
    assert_allclose(repair(moments(TRUTH, counts), 500).correlation, TRUTH)
    correlation[0, 1] = correlation[1, 0] = -0.5
    assert linalg.eigvalsh(correlation)[0] < 0
    found = repair(moments(correlation, counts), 500).correlation
    assert linalg.eigvalsh(found)[0] > 0.01
    assert_allclose(found.diagonal(), 1)
    assert_allclose(found[4:, 4:], TRUTH[4:, 4:], atol=0.03)


@pytest.mark.parametrize("n", [6, 8, 15])
def test_few_rows_are_shrunk_just_to_the_floor(n):
    rows = draw(TRUTH, n)
    (data, remarks), plain = prepare(rows), np.corrcoef(rows.T)
    share = data.moments.shrinkage
    assert_allclose(data.moments.correlation, (1 - share) * plain + share * np.eye(8), atol=1e-12)
    assert linalg.eigvalsh(data.moments.correlation)[0] == pytest.approx(2 / n)
    warning = saying(f"identity by {share:.2g}.", remarks)
    assert warning.startswith(f"{n} samples are few for 8 variables") == (n <= 8)


def test_independent_columns_are_recovered_from_their_deviations_from_the_rows_mean():
    variances, centring = np.array([1.0, 2, 3, 4, 9]), np.eye(5) - 1 / 5
    data, remarks = of_matrix(centring @ np.diag(variances) @ centring, repair=False)
    assert_allclose(data.moments.correlation, np.eye(5), atol=1e-7)
    assert_allclose(data.moments.scale**2, variances)
    assert "sum to a constant" in remarks.warnings[0]


@pytest.mark.parametrize(("r", "least"), [(0.501, 0.01), (0.52, 0.04), (0.7, 0.1)])
def test_a_repair_of_a_given_matrix_tells_its_cause_and_its_size(r, least):
    signs = np.array([1, 1, -1])
    matrix = ((1 + r) * np.eye(3) - r) * np.outer(signs, signs)  # Its least eigenvalue is 1 - 2r.
    (data, remarks), repaired = of_matrix(matrix, repair=True), (1 - least) / 2
    assert_allclose(data.moments.correlation[0], [1, -repaired, repaired])
    assert f"eigenvalue is {1 - 2 * r:.3g}." in remarks.warnings[0]
    assert f"by more than {r - repaired:.2g}." in remarks.warnings[0]


def test_asymmetry_is_judged_whatever_the_units():
    units = np.outer([1000, 1, 0.001], [1000, 1, 0.001])
    matrix = TRUTH[:3, :3].copy()
    matrix[0, 1] += 5e-4
    assert_allclose(of_matrix(matrix * units, repair=False)[0].moments.scale, [1000, 1, 0.001])
    matrix[1, 2] = 0.5
    with pytest.raises(InputError, match=r"'b', 'c' it holds both 0\.0005 and 0\.00049"):
        of_matrix(matrix * units, repair=False)


def test_a_wide_table_predicts_a_cell_from_the_rows_that_its_own_resembles():
    whole = draw(two_causes(5, 0.95, 0), 300).T  # Five rows alike, and five others.
    rows = whole.copy()
    rows[np.arange(60) % 10, np.arange(60)] = np.nan
    found = prepare(rows)[0].moments
    filled, plain = np.abs([found.mean, np.nanmean(rows, axis=0)] - whole.mean(axis=0))[:, :60]
    assert filled.mean() < 0.7 * plain.mean()
