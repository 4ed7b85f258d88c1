"""Reading matrices of cells and genes: AnnData's h5ad, 10x Genomics' files and Matrix Market."""

import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
from scipy import sparse

from lvggm.data.checks import check_rows, check_width, counted, quoted
from lvggm.data.remarks import Remarks
from lvggm.errors import InputError
from lvggm.io.read.column_choice import chosen_columns, side_columns
from lvggm.io.read.formats.labelled import extra_module
from lvggm.io.read.options import ReadOptions
from lvggm.io.read.table import Table

# The matrix with its cells in rows, and what the file says of the cells and of the genes.
_Stored = tuple[sparse.csr_array, pd.DataFrame | None, pd.DataFrame | None]

HDF5, MATRIX_MARKET = b"\x89HDF\r\n", b"%%MatrixMarket"
_SPARSE_FROM = 5_000_000  # Entries.
_GENES = "Gene Expression"


def matrix_in(folder: Path) -> Path:
    found = sorted([*folder.glob("*.mtx"), *folder.glob("*.mtx.gz")])
    if not found:
        raise InputError(f"{folder} is a folder without 10x's matrix.mtx[.gz]. Pass a file.")
    if len({path.name.removesuffix(".gz") for path in found}) > 1:
        raise InputError(f"{folder} holds {quoted(path.name for path in found)}. Pass one of them.")
    return found[0]


def read_single_cell(
    stream: BinaryIO, start: bytes, path: Path, options: ReadOptions, remarks: Remarks
) -> Table:
    kind = "an HDF5 file" if start.startswith(HDF5) else "a Matrix Market file"
    if options.long is not None or options.drop_rows or options.answers or options.na_values:
        raise InputError(f"--long, --drop-rows, --answers and --na-values do not apply to {kind}.")
    try:
        if start.startswith(HDF5):
            with extra_module("h5py", "cells", kind).File(stream) as file:
                read = _h5ad if "X" in file or "obs" in file else _tenx
                values, obs, var = read(file, options, remarks)
        else:
            values, obs, var = _matrix_market(stream, path, remarks)
        values.check_format()  # Indices out of range would corrupt memory.
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise InputError(f"The file starts as {kind}, but cannot be read ({error}).") from error
    for frame, count, noun in zip((obs, var), values.shape, ("cell", "gene"), strict=True):
        if frame is not None and len(frame) != count:
            raise InputError(
                f"The matrix has {counted(count, noun)}, but {len(frame):,} are named."
            )
    if var is None:
        remarks.note("No names were found for the genes, so they are numbered.")
        var = pd.DataFrame(index=[f"gene {gene + 1}" for gene in range(values.shape[1])])
    return _cell_table(values, obs, var, options, remarks)


def _h5ad(file: Any, options: ReadOptions, remarks: Remarks) -> _Stored:
    """Only one matrix is loaded."""
    read = extra_module("anndata.io", "cells", "an h5ad file").read_elem
    places = {"X": "X", "raw": "raw/X"} | {n: f"layers/{n}" for n in file.get("layers", ())}
    layers = [name for name, place in places.items() if _is_matrix(file.get(place))]
    layer = options.sheet or "X"
    if layer not in layers:
        raise InputError(f"The file has no matrix {layer!r}. --sheet chooses: {quoted(layers)}.")
    if others := [name for name in layers if name != layer]:
        remarks.note(f"Read the matrix {layer!r} and not {quoted(others)}; --sheet chooses.")
    stored, genes = file[places[layer]], "raw/var" if places[layer] == "raw/X" else "var"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About files of older versions.
        obs, var = (read(file[place]) if place in file else None for place in ("obs", genes))
        if not all(isinstance(frame, pd.DataFrame | None) for frame in (obs, var)):
            raise InputError("The file is from before anndata 0.7. Load it there, and save it.")
        if hasattr(stored, "shape"):  # Dense, and so read in slabs.
            step = 1 + _SPARSE_FROM // stored.shape[1]
            slabs = (stored[row : row + step] for row in range(0, len(stored), step))
            values = sparse.vstack(list(map(sparse.csr_array, slabs)), format="csr")
        else:
            values = sparse.csr_array(read(stored))
    return (values.T.tocsr(), var, obs) if options.transpose else (values, obs, var)


def _is_matrix(stored: Any) -> bool:
    """anndata may store None, and a sparse matrix is a group."""
    return stored is not None and len(getattr(stored, "shape", (0, 0)) or ()) == 2


def _tenx(file: Any, options: ReadOptions, remarks: Remarks) -> _Stored:
    """Cell Ranger has one group, `matrix`; before version 3, one for each genome."""
    groups = [name for name in file if f"{name}/barcodes" in file]
    if not groups:
        kind = "a loom file" if "row_attrs" in file else "HDF5, but neither h5ad nor from 10x"
        raise InputError(f"The file is {kind}. Save it as h5ad.")
    if (name := options.sheet or groups[0]) not in groups or (groups[1:] and not options.sheet):
        raise InputError(f"Choose one of the file's matrices with --sheet: {quoted(groups)}.")
    group = file[name]
    parts = tuple(group[part][:] for part in ("data", "indices", "indptr"))
    symbols = group["features/name" if "features" in group else "gene_names"]
    var = pd.DataFrame(index=symbols.asstr("utf-8")[:])
    if "features" in group:
        var["feature_types"] = group["features/feature_type"].asstr()[:]
    obs = pd.DataFrame(index=group["barcodes"].asstr()[:])
    return sparse.csr_array(parts, shape=tuple(group["shape"][:][::-1])), obs, var


def _matrix_market(stream: BinaryIO, path: Path, remarks: Remarks) -> _Stored:
    """The names lie beside the matrix, under the prefix that GEO gives to a sample's files."""
    from scipy.io import mmread

    def beside(*kinds: str) -> pd.DataFrame | None:
        prefix = re.sub(r"(matrix)?\.mtx(\.gz)?$", "", path.name)
        files = (path.parent / f"{prefix}{kind}.tsv{end}" for kind in kinds for end in ("", ".gz"))
        if (file := next(filter(Path.is_file, files), None)) is None:
            return None
        try:
            cells = pd.read_csv(file, sep="\t", header=None, dtype=str, keep_default_na=False)
        except (OSError, EOFError, ValueError) as error:
            raise InputError(f"Cannot read {file}: {str(error).strip()}.") from None
        symbols = cells[int(1 in cells and "genes" in kinds)]
        return cells.set_axis(symbols.to_numpy()).rename(columns={2: "feature_types"})

    obs, var = beside("barcodes"), beside("features", "genes")
    values = mmread(stream)
    if values.dtype.kind == "c":
        raise InputError("The matrix holds complex numbers.")
    if var is not None and values.shape[0] != len(var) == values.shape[1]:
        return sparse.csr_array(values), obs, var
    remarks.note("Each row of the matrix was read as a gene, and each column as a cell.")
    return sparse.csr_array(values.T), obs, var


def _cell_table(
    values: sparse.csr_array,
    obs: pd.DataFrame | None,
    var: pd.DataFrame,
    options: ReadOptions,
    remarks: Remarks,
) -> Table:
    check_rows(values.shape[0])
    names = _numbered_repeats(list(map(str, var.index)), remarks)
    wanted, asked = chosen_columns(names, options)
    reasons = np.full(len(names), "constant", dtype=object)
    seen = np.zeros(len(names), dtype=bool)
    seen[values.indices] = True
    reasons[seen] = ""
    kinds = np.asarray(var.get("feature_types", ()), dtype=str)
    if _GENES in kinds and not asked and (other := kinds != _GENES).any():
        reasons[other] = "not a gene"
        remarks.note(
            f"Only {_GENES!r} was read, and not the {counted(other.sum(), 'feature')} of "
            f"{quoted(np.unique(kinds[other]))}; --columns chooses."
        )
    reasons[np.setdiff1d(range(len(names)), wanted)] = "not chosen"
    if not len(used := np.flatnonzero(reasons == "")):
        raise InputError("There is no gene to fit: all are zero, or were left out.")
    if not options.narrowed:
        check_width(len(used), "")
    values = values if len(used) == len(names) else values[:, used]
    values.sum_duplicates()

    title = "barcode" if obs is None else str(obs.index.name or "barcode")
    traits = {} if obs is None else {title: obs.index} | {str(n): c for n, c in obs.items()}
    titles = list(traits)
    if not traits and (options.adjust or options.by or options.cluster or options.weights):
        raise InputError(
            "--adjust, --by, --cluster and --weights name columns of obs: it has none."
        )
    sides = {
        role: [(titles[c], _trait(traits[titles[c]], role)) for c in columns]
        for role, columns in side_columns(titles, options).items()
    }
    label = None if obs is None else (title, _trait(obs.index, "label"))
    symbols: Any = next(
        (var[n] for n in ("feature_name", "gene_symbols", "gene_name") if n in var), []
    )
    described = zip(names, symbols, reasons, strict=False)
    return Table(
        values.toarray().astype(float) if np.prod(values.shape) < _SPARSE_FROM else values,
        np.array(names, dtype=object)[used],
        {name: reason for name, reason in zip(names, reasons, strict=True) if reason},
        positions=np.arange(values.shape[0]) + 1,
        label=label,
        questions={n: s for n, s, why in described if isinstance(s, str) and s != n and not why},
        covariates=dict(sides["covariate"]),
        groups=next(iter(sides["group"]), None),
        weights=next(iter(sides["weight"]), None),
        clusters=next(iter(sides["cluster"]), None),
        labels=dict([label] if label else []),
    )


def _trait(cells: pd.Series | pd.Index, role: str) -> Any:
    """A categorical stays a category, also where its levels are numbers, as clusters' are."""
    if cells.dtype.kind in "iuf" and role in ("covariate", "weight"):
        return cells.to_numpy(dtype=float, na_value=np.nan)
    if role == "weight":
        raise InputError(f"--weights needs numbers, and column {cells.name!r} holds none.")
    codes, levels = pd.factorize(cells)
    return np.array([*map(str, levels.tolist()), None], dtype=object)[codes]


def _numbered_repeats(names: list[str], remarks: Remarks) -> list[str]:
    """Later genes of one symbol become NAME-1, NAME-2, ..., as in scanpy."""
    taken, last = set(names), Counter[str]()
    for gene in np.flatnonzero(pd.Index(names).duplicated()):
        symbol = names[gene]
        while names[gene] in taken:
            last[symbol] += 1
            names[gene] = f"{symbol}-{last[symbol]}"
        taken.add(names[gene])
    if last:
        remarks.note(f"Several genes are named {quoted(last, most=5)}; later ones end in -1, -2.")
    return names
