"""AnnData's files, 10x folders and Matrix Market."""

import gzip
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.io import mmwrite
from tables import read

from lvggm import InputError, read_table
from lvggm.data import checks
from lvggm.io.read.formats import single_cell

anndata = pytest.importorskip("anndata")
h5py = pytest.importorskip("h5py")

pytestmark = pytest.mark.filterwarnings("ignore:The .future.infer_string")

COUNTS = np.random.default_rng(0).poisson(1.0, (30, 5)).astype(np.float32)
GENES = ["CD3E", "NA", "ID1", "LYZ", "MT-CO1"]
BARCODES = [f"AAC{cell}-1" for cell in range(30)]
SYMBOLS = ["TBCE", "TBCE", "TBCE-1", "NA", "CD3"]
KINDS = ["Gene Expression"] * 4 + ["Antibody Capture"]


def h5ad(folder, matrix=COUNTS):
    with pd.option_context("future.infer_string", False):
        obs = pd.DataFrame(
            {
                "batch": pd.Categorical([1, 2, None] * 10),
                "depth": np.arange(30) + 1,
                "donor": list("ab") * 15,
            },
            index=BARCODES,
        )
        data = anndata.AnnData(matrix, obs, pd.DataFrame(index=GENES), layers={"twice": 2 * COUNTS})
        data.raw = anndata.AnnData(COUNTS[:, :3], var=pd.DataFrame(index=list("xyz")))
        data.write_h5ad(folder / "cells.h5ad")
    return folder / "cells.h5ad"


def tenx(folder, prefix="", end="", table="features", matrix=COUNTS.T):
    mmwrite(folder / "m.mtx", sparse.coo_array(matrix.astype(int)))
    rows = enumerate(zip(SYMBOLS, KINDS, strict=True))
    lines = [[f"ENSG{k}", *row][: 3 if table == "features" else 2] for k, row in rows]
    contents = {
        "matrix.mtx": (folder / "m.mtx").read_bytes(),
        "barcodes.tsv": "\n".join(BARCODES).encode(),
        f"{table}.tsv": "\n".join(map("\t".join, lines)).encode(),
    }
    (folder / "m.mtx").unlink()
    for name, content in contents.items():
        (folder / f"{prefix}{name}{end}").write_bytes(gzip.compress(content) if end else content)
    return folder


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_a_small_matrix_is_dense_and_a_large_one_sparse(tmp_path, monkeypatch, form):
    path = h5ad(tmp_path, form(COUNTS))
    table, _ = read(path)
    assert_array_equal(table.values, COUNTS.astype(float), strict=True)
    assert table.names.tolist() == GENES
    assert table.label[1].tolist() == BARCODES

    monkeypatch.setattr(single_cell, "_SPARSE_FROM", 40)
    table, _ = read(path, exclude=("MT-*",))
    assert isinstance(table.values, sparse.csr_array)
    assert_array_equal(table.values.toarray(), COUNTS[:, :4], strict=True)
    assert table.left_out == {"MT-CO1": "not chosen"}
    frame = read_table(path)
    assert_array_equal(frame.to_numpy(), COUNTS)
    assert frame.sparse.density == pytest.approx((COUNTS > 0).mean())


def test_obs_gives_the_covariates_groups_and_weights(tmp_path):
    path = h5ad(tmp_path)
    table, _ = read(path, adjust=("batch", "depth"), by="donor", weights="depth", cluster="batch")
    assert table.covariates["batch"][:3].tolist() == ["1", "2", None]
    assert table.covariates["depth"].tolist() == table.weights[1].tolist() == list(range(1, 31))
    assert table.groups[1][:2].tolist() == ["a", "b"]
    assert table.clusters[0] == "batch"
    with pytest.raises(InputError, match="Close: 'donor'"):
        read(path, by="donors")
    with pytest.raises(InputError, match="--weights needs numbers"):
        read(path, weights="donor")


def test_sheet_chooses_a_layer_or_raw(tmp_path):
    path = h5ad(tmp_path)
    assert "not 'raw', 'twice'; --sheet" in read(path)[1]
    assert_array_equal(read(path, sheet="twice")[0].values, 2 * COUNTS)
    assert read(path, sheet="raw")[0].names.tolist() == list("xyz")
    with pytest.raises(InputError, match="chooses: 'X', 'raw', 'twice'"):
        read(path, sheet="counts")
    with pytest.raises(InputError, match=r"no matrix 'X'.*chooses: 'raw', 'twice'"):
        read(h5ad(tmp_path, None))


def test_a_bare_matrix_is_read_without_its_silent_genes_even_gzipped(tmp_path):
    with h5py.File(tmp_path / "bare", "w") as file:
        file["X"] = COUNTS * [1, 0, 1, 1, 1]
    table, _ = read(tmp_path / "bare.gz", gzip.compress((tmp_path / "bare").read_bytes()))
    assert_array_equal(table.values, COUNTS[:, [0, 2, 3, 4]])
    assert table.left_out == {"gene 2": "constant"}


@pytest.mark.parametrize(
    "form", [{}, {"end": ".gz", "prefix": "GSM1_"}, {"table": "genes"}, {"matrix": COUNTS}]
)
def test_a_10x_folder(tmp_path, form):
    table, remarks = read(tenx(tmp_path, **form))
    width = 5 if "table" in form else 4
    assert_array_equal(table.values, COUNTS[:, :width])
    assert table.names.tolist() == ["TBCE", "TBCE-2", "TBCE-1", "NA", "CD3"][:width]
    assert table.label[1].tolist() == BARCODES
    assert ("1 feature of 'Antibody Capture'" in remarks) == (width == 4)


def test_a_10x_h5_file(tmp_path):
    stored = sparse.csc_array(COUNTS.T)
    with h5py.File(tmp_path / "cells.h5", "w") as file:
        for part in ("data", "indices", "indptr", "shape"):
            file[f"matrix/{part}"] = getattr(stored, part)
        texts = {"barcodes": BARCODES, "features/name": GENES, "features/feature_type": KINDS}
        for part, cells in texts.items():
            file[f"matrix/{part}"] = np.array(cells, dtype="S")
    frame = read_table(tmp_path / "cells.h5")
    assert_array_equal(frame, COUNTS[:, :4])
    assert (list(frame), list(frame.index)) == (GENES[:4], BARCODES)
    assert_array_equal(read_table(tmp_path / "cells.h5", columns="MT-CO1"), COUNTS[:, 4:])


@pytest.mark.parametrize("transpose", [False, True])
def test_a_lone_matrix_has_its_genes_in_rows(tmp_path, transpose):
    mmwrite(tmp_path / "counts.mtx", sparse.coo_array(COUNTS.T))
    assert_array_equal(read(tmp_path / "counts.mtx", transpose=transpose)[0].values, COUNTS)


def test_too_many_genes_need_narrowing(tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "MAX_VARIABLES", 3)
    with pytest.raises(InputError, match=r"--most-variable N \(most_variable in Python\)\.$"):
        read(tenx(tmp_path))
    assert read(tmp_path, narrowed=True)[0].values.shape == (30, 4)


def test_bad_files_are_named(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="folder without"):
        read(tmp_path)
    (tenx(tmp_path) / "barcodes.tsv").write_text("A\nC\n")
    with pytest.raises(InputError, match="30 cells, but 2 are named"):
        read(tmp_path)
    for path in (tmp_path / "matrix.mtx", h5ad(tmp_path)):
        with pytest.raises(InputError, match=r"starts as .* cannot be read .*[Tt]runcated"):
            read(path, path.read_bytes()[:-140].rpartition(b"\n")[0])
    with h5py.File(tmp_path / "cells.loom", "w") as file:
        file["matrix"], file["row_attrs/Gene"] = COUNTS.T, np.array(GENES, dtype="S")
    with pytest.raises(InputError, match="is a loom file"):
        read(tmp_path / "cells.loom")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"'\.\[cells\]'"):
        read(tmp_path / "cells.loom")
