"""What the default fit finds in real tables, beside what is known of them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA

from benchmarks.agreement import ari, edges
from benchmarks.folder import Table, by_field, keyed, read, tables
from benchmarks.lasso import lasso_edges
from benchmarks.page import cells, heading

_PEERS = {
    "ega": "EGAnet",
    "fa_parallel": "factor analysis",
    "fa_map": "factor analysis",
    "fa_given": "factor analysis",
    "ica_given": "ICA",
    "ward_given": "Ward",
    "wgcna": "WGCNA",
}


def _index(value: float) -> str:
    return "" if np.isnan(value) else f"{value:z.2f}"


def _scores(table: Table) -> tuple[float, float]:
    """The default level's ARI, and the best level's."""
    model, key = table.model, table.key.group
    return ari(model, key), max(ari(level, key) for level in model.levels_)


def _peers(folder: Path) -> pd.DataFrame:
    """Each method's ARI by set. EGAnet counts on each set with its best variant."""
    results = read(folder / "peers.csv", "set", "method")
    if results is None:
        return pd.DataFrame()
    methods = results.method.str.replace(r"^ega_.*", "ega", regex=True)
    return results.groupby(["set", methods]).ari.max().unstack()


def _best_peer(means: pd.Series, ours: float) -> str:
    if means.empty:
        return ""
    text = f"{_index(means.max())} {_PEERS.get(means.idxmax(), means.idxmax())}"
    return f"**{text}**" if round(means.max(), 2) > round(ours, 2) else text


def fields(folder: Path) -> Iterator[str]:
    peers = _peers(folder)
    yield heading(
        *("field", "tables", "lvggm, default level", "its best level, picked with the key"),
        *("best peer that chooses the number of groups", "best peer that is told it"),
    )
    for field, members in by_field(keyed(folder)).items():
        default, best = np.mean([_scores(table) for table in members], axis=0)
        # A peer competes only if it has a result on every table of the field.
        means = peers.reindex([table.name for table in members]).dropna(axis="columns").mean()
        told = means.filter(regex="_given$")
        theirs = (_best_peer(part, default) for part in (means.drop(told.index), told))
        yield cells(field, len(members), _index(default), _index(best), *theirs)


def listing(folder: Path) -> Iterator[str]:
    yield heading("table", "groups found/known", "ARI default/best", "credit")
    for members in by_field(keyed(folder)).values():
        for table in members:
            counts = f"{table.model.n_latent_}/{table.key.group.nunique()}"
            yield cells(table.name, counts, "/".join(map(_index, _scores(table))), table.credit)
    if others := [f"{t.name} ({t.credit})" for t in tables(folder) if t.key is None and t.credit]:
        yield f"\nWithout a key: {'; '.join(others)}."


def known_edges(folder: Path) -> Iterator[str]:
    yield heading("table", "known edges", "default fit", "`n_latent=0`")
    for table in tables(folder):
        if known := table.known_edges:
            shown = []
            for found in map(edges, (table.model, table.fit(table.values, n_latent=0))):
                theirs = len(lasso_edges(table, len(found)) & known)
                shown.append(f"{len(found & known)} of {len(found)} ({theirs})")
            yield cells(table.name, len(known), *shown)


def _best_spearman(scores: np.ndarray, cause: pd.Series) -> str:
    return _index(pd.DataFrame(scores).corrwith(cause, method="spearman").abs().max())


def known_causes(folder: Path) -> Iterator[str]:
    for table in tables(folder):
        for what, cause in table.known_causes.items():
            component = PCA(1, random_state=0).fit_transform(
                table.values.fillna(table.values.mean())
            )
            ours = _best_spearman(table.model.transform(table.values), cause)
            yield (
                f"In {table.name}, `{what}` has a rank correlation of {ours} with the best latent "
                f"score, and of {_best_spearman(component, cause)} with the first principal "
                "component."
            )
