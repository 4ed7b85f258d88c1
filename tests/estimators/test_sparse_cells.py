"""Sparse tables and AnnData objects as input, and annotations as output."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from cell_tables import simulated_cells
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from lvggm import InputError, LatentGraphicalModel, LatentNetwork
from lvggm.data import prepare
from lvggm.data.screen import memory

pytestmark = pytest.mark.filterwarnings("ignore::lvggm.DataWarning")

COUNTS, LABELS = simulated_cells(2000, 40, 2, 8, depth=100, seed=2)
GENES = [f"g{number}" for number in range(40)]
BATCH = np.arange(2000) % 3


def network(**settings):
    return LatentNetwork(**{"transformation": "counts"} | settings)


@pytest.fixture(scope="module")
def twin():
    return network().fit(COUNTS.toarray())


@pytest.fixture
def in_slices(monkeypatch):
    """Any table of over 500 rows of 40 columns is too large to be made dense."""
    monkeypatch.setattr(prepare, "DENSE_CELLS", 20_000)


@pytest.fixture
def anndata():
    with pd.option_context("future.infer_string", False):  # anndata cannot write pandas' str.
        yield pytest.importorskip("anndata")


def cells(anndata, matrix=COUNTS):
    obs = pd.DataFrame({"batch": pd.Categorical(BATCH), "donor": np.arange(2000) // 50})
    return anndata.AnnData(matrix, obs.rename(index=str), pd.DataFrame(index=GENES))


@pytest.mark.parametrize(
    "form",
    [
        sparse.csr_matrix,
        sparse.csc_array,
        lambda counts: sparse.coo_array(counts.astype(np.uint16)),
        lambda counts: pd.DataFrame(counts.toarray()).astype(pd.SparseDtype(float, 0)),
    ],
)
def test_a_small_sparse_table_gives_its_dense_twins_answer(twin, form):
    net = network().fit(X := form(COUNTS))
    assert twin.n_latent_ == 2
    assert_array_equal(net.loadings_, twin.loadings_)
    assert_allclose(net.transform(X), twin.transform(COUNTS.toarray()), atol=1e-12)
    assert net.score(X) == pytest.approx(twin.score(COUNTS.toarray()))
    assert_allclose(net.refit(X).loadings_, net.loadings_, atol=1e-3)


@pytest.mark.parametrize("transform", [None, "counts"])
@pytest.mark.parametrize("covariates", [None, {"batch": np.where(BATCH == 2, np.nan, BATCH)}])
@pytest.mark.parametrize("most", [None, 30])
def test_slices_give_the_correlations_of_all_rows(in_slices, transform, covariates, most):
    values = COUNTS.toarray().astype(float)
    values[:, 36:] = 0
    values[:, 37], values[3, 38], values[4, 39], values[9] = values[:, 0], 2, 2, 0
    settings = {"transform": transform, "covariates": covariates, "most_variable": most}
    whole, sliced = (
        prepare.prepare_rows(table, np.array(GENES, object), prepare.Remarks(), **settings)
        for table in (values, sparse.csr_array(values))
    )
    assert len(sliced.rows) < 700 < len(whole.rows)
    assert_array_equal(sliced.used, whole.used)
    assert sliced.standardiser.left_out == whole.standardiser.left_out
    assert (sliced.scheme.n_cases, sliced.n_free) == (whole.scheme.n_cases, whole.n_free)
    for part in ("mean", "scale", "correlation", "n_samples"):
        assert_allclose(getattr(sliced.moments, part), getattr(whole.moments, part), atol=1e-9)
    assert_allclose(sliced.rows, whole.rows[np.isin(whole.kept, sliced.kept)], atol=1e-8)


def test_errors_from_some_rows_are_those_of_all_rows(twin, in_slices):
    net = network().fit(COUNTS)
    assert "of all 2,000 rows" in " ".join(net.notes_) and net.n_samples_ == 2000
    assert net.groups_ == twin.groups_
    ratios = net.loading_table_["std_error"] / twin.loading_table_["std_error"]
    assert ratios.median() == pytest.approx(1, abs=0.15)
    assert "2,000" in str(net.summary())


def test_no_dense_copy_is_made(in_slices):
    counts = simulated_cells(60_000, 100, 1, 10, depth=15, dispersion=0)[0]
    network().fit(COUNTS)  # Loads the modules and kernels.
    tracemalloc.start()
    network(n_latent=1).fit(counts).transform(counts)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 60_000 * 100


def test_what_needs_all_rows_gets_a_dense_copy_or_the_cause(in_slices, monkeypatch):
    held = network(holdout=0.5)
    assert_allclose(held.fit(COUNTS).loadings_, held.fit(COUNTS.toarray()).loadings_, atol=1e-6)
    monkeypatch.setattr(memory, "_NEGLIGIBLE", 0)
    monkeypatch.setattr(memory, "_rooms", lambda: [(1e6, "this machine")])
    assert network().fit(COUNTS).n_latent_ == 2
    with pytest.raises(InputError, match=r"holdout .* needs a dense copy of all 2,000 rows"):
        held.fit(COUNTS)


def test_bad_cells_are_named(in_slices):
    for bad, message in ((np.inf, "infinity in 'x5'"), (0.5, "0.5 and the like in 'x5'")):
        values = COUNTS.toarray()
        values[1500, 5] = bad
        with pytest.raises(InputError, match=message):
            network().fit(sparse.csr_array(values))


def test_a_sparse_tables_column_can_be_a_covariate():
    values = np.column_stack((COUNTS.toarray(), BATCH))
    net, other = (network(adjust=[40]).fit(X) for X in (sparse.csr_array(values), values))
    assert_allclose(net.transform(sparse.csr_array(values)), other.transform(values), atol=1e-6)


def test_columns_of_obs_can_be_named(anndata):
    adata = cells(anndata)
    adata.obs["weight"] = 1.0 + BATCH
    frame = adata.to_df().join(adata.obs)
    for settings, named in (
        ({"adjust": ["batch"], "weight_kind": "sampling"}, {"sample_weight": "weight"}),
        ({"variation": "within"}, {"cluster": "donor"}),
        ({}, {"by": "batch"}),
    ):
        table = frame[[*GENES, *settings.get("adjust", ()), *named.values()]]
        net, other = (network(**settings).fit(X, **named) for X in (adata, table))
        assert list(net.feature_names_in_) == GENES
        assert_allclose(net.transform(adata), other.transform(table), atol=1e-6)
        assert_allclose(
            net.refit(adata[:, ::-1]).loadings_, other.refit(table).loadings_, atol=1e-6
        )
    with pytest.raises(InputError, match="batch"):
        network(adjust=["bacth"]).fit(adata)


@pytest.mark.parametrize("matrix", [COUNTS, sparse.csc_matrix(COUNTS), COUNTS.toarray()])
def test_a_backed_file(anndata, twin, tmp_path, matrix):
    cells(anndata, matrix).write_h5ad(tmp_path / "cells.h5ad")
    backed = anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    assert_array_equal(network().fit(backed).loadings_, twin.loadings_)
    backed.file.close()


def test_annotations_go_by_name_and_survive_a_file(anndata, tmp_path):
    adata = cells(anndata)
    net = network(adjust=["batch"]).fit(fitted := adata[:, :-1])
    adata = adata[:, ::-1].copy()
    adata.layers["counts"], adata.X = adata.X, adata.X.log1p()
    net.annotate(adata, "programme", layer="counts")
    adata.write_h5ad(tmp_path / "cells.h5ad")
    read = anndata.read_h5ad(tmp_path / "cells.h5ad")
    var = read.var.loc[GENES]
    assert_array_equal(var["programme"].cat.codes, [*net.labels_, -1])
    assert {*var.index[var["programme"] == var["programme"].iloc[0]]} == {*GENES[:8]}
    assert_allclose(var["programme_loading"][:16], net.standardized_loadings_[:16].max(axis=1))
    assert var["programme_loading"][var["programme"].isna()].isna().all()
    assert_array_equal(read.varm["programme_loadings"][:0:-1] != 0, net.loadings_ != 0)
    assert_allclose(read.obsm["X_programme"], net.transform(fitted))
    assert read.uns["programme"]["params"]["transformation"] == "counts"
    assert list(read.uns["programme"]["names"]) == ["L1", "L2"]
    with pytest.raises(InputError, match="g3"):
        net.annotate(adata[:, adata.var_names != "g3"].copy(), layer="counts")


def test_a_fit_without_names_annotates_by_position(anndata):
    model = LatentGraphicalModel(2, transformation="counts").fit(COUNTS)
    model.annotate(adata := cells(anndata))
    assert_allclose(adata.obsm["X_lvggm"], model.transform(COUNTS))
    assert adata.var["lvggm"][:8].nunique() == 1


def test_genes_that_are_constant_in_the_draw_are_no_answer_scale(in_slices):
    rare = sparse.csr_array((np.ones(100), (np.arange(100) * 7, np.arange(100))), (2000, 100))
    net = LatentNetwork(n_latent=0, edges="none").fit(sparse.hstack((COUNTS.log1p() / 3, rare)))
    assert not any("answers from 0 to 0" in note for note in net.notes_)
