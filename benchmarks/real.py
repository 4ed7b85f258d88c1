"""What the default fit finds in real tables, beside what is known of them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA

from benchmarks.agreement import ari, edges, is_general
from benchmarks.folder import Table, by_field, keyed, read, tables
from benchmarks.lasso import lasso_edges
from benchmarks.page import cells, heading
from lvggm import LatentNetwork


def _index(value: float) -> str:
    return "" if np.isnan(value) else f"{value:z.2f}"


def _scores(table: Table) -> tuple[float, float, float]:
    """The loadings a variable, the default level's ARI, and the best level's."""
    model, key = table.model, table.key.group
    best = max(ari(level, key) for level in model.levels_)
    return np.count_nonzero(model.loadings_) / table.p, ari(model, key), best


def _ladder(model: LatentNetwork) -> str:
    sizes = []
    for level, general in zip(model.levels_, is_general(model), strict=True):
        size = "g" if general else str(level.n_latent_)
        sizes.append(f"**{size}**" if level is model else size)
    return ", ".join(sizes)


def _subgroups(table: Table) -> str:
    if "subgroup" not in table.key or (known := table.key.subgroup).isna().all():
        return ""
    best = max(ari(level, known) for level in table.model.levels_)
    return f"{_index(best)} ({known.nunique()} subgroups)"


def groups(folder: Path) -> Iterator[str]:
    if not (sets := keyed(folder)):
        yield "No table has a key."
        return

    def mean(name: str, members: list[Table]) -> str:
        means = np.mean([_scores(table) for table in members], axis=0)
        return cells(f"*{name}*", "", "", "", "", *map(_index, means), "")

    yield heading(
        *("set", "n", "p", "true groups", "levels", "loadings a variable"),
        *("ARI", "best level's ARI", "with subgroups"),
    )
    for field, members in by_field(sets).items():
        for table in members:
            yield cells(
                *(table.name, table.n, table.p, table.key.group.nunique(), _ladder(table.model)),
                *(*map(_index, _scores(table)), _subgroups(table)),
            )
        yield mean(field, members)
    yield mean("all", sets)


def peers(folder: Path) -> Iterator[str]:
    fields = by_field(keyed(folder))
    scores = {t.name: ari(t.model, t.key.group) for members in fields.values() for t in members}
    ours, results = pd.Series(scores, dtype=float), read(folder / "peers.csv", "set", "method")
    if results is None or ours.empty:
        yield "The folder has no results of peers on keyed tables."
        return
    theirs = results.pivot(index="set", columns="method", values="ari").reindex(ours.index)
    theirs = theirs.dropna(axis="columns", how="all")
    leads = theirs.round(2).sub(ours.round(2), axis="index")

    def mean(name: str, sets: list[str]) -> str:
        # A peer's mean over only some sets needs ours over the same ones.
        shown = []
        for _, column in theirs.loc[sets].items():
            ran = column.dropna().index
            beside = f" (lvggm {_index(ours[ran].mean())})" if 0 < len(ran) < len(sets) else ""
            shown.append(_index(column.mean()) + beside)
        return cells(f"*{name}*", _index(ours[sets].mean()), *shown)

    yield heading("set", "lvggm", *(f"`{method}`" for method in theirs))
    for field, members in fields.items():
        for name in (names := [table.name for table in members]):
            marked = (
                f"**{_index(value)}**" if lead > 0 else _index(value)
                for value, lead in zip(theirs.loc[name], leads.loc[name], strict=True)
            )
            yield cells(name, _index(ours[name]), *marked)
        yield mean(field, names)
    yield mean("all", [*ours.index])
    counts = (f"{sum(lead < 0)}, {sum(lead == 0)}, {sum(lead > 0)}" for _, lead in leads.items())
    yield cells("lvggm wins, ties, loses", "", *counts)


def _default_and_facets(model: LatentNetwork) -> dict[str, LatentNetwork]:
    return {"default": model} | ({} if model.facets_ is None else {"facets": model.facets_})


def known_edges(folder: Path) -> Iterator[str]:
    if not (sets := [table for table in tables(folder) if table.known_edges]):
        yield "No table has known edges."
        return
    yield heading("set", "fit", "h", "known edges", "edges", "known among them", "the lasso's")
    for table in sets:
        plain = {"`n_latent=0`": table.fit(table.values, n_latent=0)}
        for name, fit in (_default_and_facets(table.model) | plain).items():
            known, found = table.known_edges, edges(fit)
            counts = map(len, (known, found, found & known, lasso_edges(table, len(found)) & known))
            yield cells(table.name, name, fit.n_latent_, *counts)


def _best_spearman(scores: np.ndarray, cause: pd.Series) -> str:
    return _index(pd.DataFrame(scores).corrwith(cause, method="spearman").abs().max())


def known_causes(folder: Path) -> Iterator[str]:
    if not (sets := [table for table in tables(folder) if table.known_causes]):
        yield "No table has a known cause."
        return
    yield heading("set", "cause", "level", "h", "best latent score", "first principal component")
    for table in sets:
        component = PCA(1, random_state=0).fit_transform(table.values.fillna(table.values.mean()))
        for what, cause in table.known_causes.items():
            for name, level in _default_and_facets(table.model).items():
                scores = level.transform(table.values), component
                correlations = (_best_spearman(each, cause) for each in scores)
                yield cells(table.name, what, name, level.n_latent_, *correlations)


def sources(folder: Path) -> Iterator[str]:
    sets = read(folder / "sets.csv", "set")
    if sets is None or "credit" not in sets:
        yield "The folder has no credits."
        return
    yield heading("set", "credit")
    for name, credit in sets[["set", "credit"]].dropna().to_numpy():
        yield cells(name, credit)
