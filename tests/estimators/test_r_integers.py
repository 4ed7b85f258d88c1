"""R's integer NA gives what NaN gives, and a note, wherever cells enter."""

import numpy as np
import pandas as pd
import pytest
from data_tables import draw, punch, two_causes
from numpy.testing import assert_allclose
from scipy import sparse

from lvggm import DataWarning, InputError, LatentGraphicalModel, LatentNetwork, read_table

pytestmark = pytest.mark.filterwarnings("ignore::lvggm.DataWarning")

NA, NOTE = -(2**31), "R's integer NA"
NAMES = [f"x{j}" for j in range(8)]
TABLE = pd.DataFrame((10 * draw(two_causes(), 240)).round(), columns=NAMES)
HOLED = pd.DataFrame(punch(TABLE.to_numpy(), 0.03), columns=NAMES)
GIVEN = {"groups": {"A": NAMES[:4], "B": NAMES[4:]}, "edges": "none"}


def from_r(cells):
    return cells.fillna(NA).astype(np.int32)


def side(n_values):
    return pd.Series(1.0 + np.arange(240) % n_values, name="side").mask(TABLE.index % 37 == 0)


def assert_same(found, expected):
    assert_allclose(found.precision_, expected.precision_, atol=1e-9)
    assert sum(NOTE in note for note in found.notes_) == 1
    assert [note for note in found.notes_ if NOTE not in note] == [*expected.notes_]


@pytest.fixture(scope="module")
def net():
    return LatentNetwork(**GIVEN).fit(HOLED)


@pytest.mark.parametrize("form", [pd.DataFrame, np.asarray, sparse.csc_matrix])
def test_variables(form):
    model, cells = LatentNetwork(**GIVEN).fit(form(HOLED)), form(from_r(HOLED))
    assert_same(LatentNetwork(**GIVEN).fit(cells), model)
    assert_same(model.refit(cells), model.refit(form(HOLED)))
    for method in (model.transform, model.score):
        with pytest.warns(DataWarning, match=f"{HOLED.isna().sum().sum()} cells .* {NOTE}"):
            assert_allclose(method(cells), method(form(HOLED)))


def test_the_papers_model():
    assert_same(*(LatentGraphicalModel(0).fit(cells) for cells in (from_r(HOLED), HOLED)))


def test_anndata():
    anndata = pytest.importorskip("anndata")

    def fit(cells, batch):
        obs = batch.to_frame().set_axis(pd.Index(map(str, range(240)), dtype=object))
        var = pd.DataFrame(index=pd.Index(NAMES, dtype=object))
        adata = anndata.AnnData(sparse.csr_matrix(cells), obs, var)
        return LatentNetwork(**GIVEN, adjust="side").fit(adata)

    expected = fit(HOLED, side(3))
    assert_same(fit(from_r(HOLED), side(3)), expected)
    assert_same(fit(HOLED, from_r(side(3))), expected)


def test_covariates():
    frames = from_r(frame := TABLE.assign(side=side(3))), frame
    found, expected = (LatentNetwork(**GIVEN, adjust="side").fit(cells) for cells in frames)
    assert_same(found, expected)
    assert_allclose(found.transform(frames[0]), expected.transform(frame), atol=1e-9)


@pytest.mark.parametrize(("name", "n_values"), [("sample_weight", 3), ("cluster", 40), ("by", 2)])
def test_weights_clusters_and_groups(net, name, n_values):
    cells = side(n_values)
    expected = LatentNetwork(**GIVEN).fit(TABLE, **{name: cells})
    named = LatentNetwork(**GIVEN).fit(TABLE.assign(side=from_r(cells)), **{name: "side"})
    assert_same(named, expected)
    own = LatentNetwork(**GIVEN).fit(TABLE.assign(side=cells), **{name: cells})
    assert [*own.feature_names_in_] == NAMES
    # reticulate hands over a vector as a list.
    listed = [{name: given.tolist()} for given in (from_r(cells), cells)]
    assert_same(*(LatentNetwork(**GIVEN).fit(TABLE, **given) for given in listed))
    if name != "by":
        assert_same(*(net.refit(TABLE, **given) for given in listed))


@pytest.mark.parametrize("form", [pd.DataFrame, lambda cells: {"side": cells.tolist()}])
def test_traits(net, form):
    found = net.refit(TABLE).describe(traits=form(from_r(side(7))), X=from_r(HOLED))
    expected = net.refit(TABLE).describe(traits=form(side(7)), X=HOLED)
    pd.testing.assert_frame_equal(found.trait_table_, expected.trait_table_)
    assert sum(NOTE in note for note in found.notes_) == 2


def test_a_column_in_no_set(net):
    sets = dict(zip(NAMES, [1, 1, 1, 1, NA, NA, NA, NA], strict=True))
    assert {*net.refit(TABLE).describe(sets=sets).enrichment_table_["set"]} == {"1"}


def test_a_matrix_may_not_hold_it():
    with pytest.raises(InputError, match="missing entries"):
        LatentNetwork().fit_covariance(np.array([[4, NA, 1], [NA, 4, 1], [1, 1, 4]]), 100)


def test_returns_may_not_hold_it():
    pytest.importorskip("skfolio")
    from lvggm.finance import LatentCovariance

    with pytest.raises(ValueError, match="NaN"):
        LatentCovariance().fit(from_r(HOLED))


def test_an_r_file_with_bit64s_integers(tmp_path):
    rdata = pytest.importorskip("rdata")
    bits = HOLED["x0"].fillna(-(2**63)).to_numpy(np.int64).view(float)
    rdata.write_rds(tmp_path / "table.rds", TABLE.assign(x0=bits).set_axis(range(1, 241)))
    assert_allclose(read_table(tmp_path / "table.rds")["x0"], HOLED["x0"])
