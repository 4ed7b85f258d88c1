"""A graph as the syntax of R's lavaan, which has regressions and covariances but no edges.

Take the variables away one at a time, the latent ones last, and regress each on its remaining
neighbours. Where those are all joined, the model stays the same. Where they are not, they get
joined, and the model grows. If it grows until it is not identified, the precision matrix itself is
written, with constraints: that is exact, but hard to read and slow to fit.
"""

import heapq
import json
import re
from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np
from scipy import linalg

from lvggm._threads import serial_blas
from lvggm.data.checks import counted
from lvggm.model.graph import Graph

# Nodes are the latent variables and then the used columns. This maps each to some others.
Neighbours = dict[int, list[int]]

# With more neighbours, the number of their pairs stands in for the slow count of unjoined ones.
_MOST_COUNTED = 40
# A grown model with more parameters is too large to check, and its text grows as p².
_MOST_PARAMETERS = 2000
# Under this least eigenvalue of the scaled information, lavaan's optimiser loses its way.
_LEAST_INFORMATION = 1e-6
_RESERVED = {
    *("if", "else", "repeat", "while", "function", "for", "in", "next", "break"),
    *("TRUE", "FALSE", "NULL", "Inf", "NaN", "NA"),
    *("NA_integer_", "NA_real_", "NA_character_", "NA_complex_"),
    "intercept",  # lavaan's own.
}


def lavaan_syntax(graph: Graph) -> str:
    """A model for lavaan's `cfa()` that contains the graph's."""
    names, joined = _Names(graph), _neighbours(graph)
    parents = _eliminate(joined, graph.n_latent)
    if parents is not None and _identified(graph, joined, parents):
        added = {node: sorted({*parents[node]} - {*near}) for node, near in joined.items()}
        lines = [*_recursive(graph, joined, parents, names)]
        form = ["The direction of a regression among the graph's variables means nothing."]
        form *= any(" ~ " in line for line in lines)
    else:
        added, lines, form = {}, [*_constrained(graph, joined, names)], _CONSTRAINED
    if names.regressors:
        lines += [f"{name} ~ {' + '.join(names.regressors)}" for name in names.observed]
    comments = [*_claims(graph, added, names), *form, *_instructions(graph, names), *names.glossary]
    return "\n".join([*map(_comment, comments), *lines]) + "\n"


class _Names:
    """Distinct names that R accepts; those of columns are the ones that `read.csv` gives."""

    def __init__(self, graph: Graph) -> None:
        levels = _covariate_levels(graph)
        columns = [*graph.names, *levels]
        # As in R, names that are valid already have the first claim.
        self._taken = {name for name in columns if _valid_name(name) == name}
        given = {name: name if _valid_name(name) == name else self.new(name) for name in columns}
        shown = [*graph.latent_names, *graph.names[graph.used]]
        self.observed = [given[name] for name in shown[graph.n_latent :]]
        self.nodes = [*map(self.new, graph.latent_names), *self.observed]
        pairs = [*zip(self.nodes, shown, strict=True), *((given[name], name) for name in levels)]
        self.glossary = [f"{new} stands for {_quoted(old)}" for new, old in pairs if new != old]
        self.regressors = [given[name] for name in levels if not levels[name]]
        for name, found in levels.items():
            for level in found[1:]:
                self.regressors.append(indicator := self.new(given[name] + level))
                self.glossary.append(
                    f"Add a column {indicator} that is 1 where {given[name]} is {_quoted(level)}, "
                    "and 0 at its other values."
                )

    def new(self, wanted: str) -> str:
        name = stem = _valid_name(wanted)
        suffix = 0
        while name in self._taken:
            name = f"{stem}.{(suffix := suffix + 1)}"
        self._taken.add(name)
        return name

    def joined(self, nodes: Iterable[int], between: str = " + ") -> str:
        return between.join(self.nodes[node] for node in nodes)


def _covariate_levels(graph: Graph) -> dict[str, list[str]]:
    """No levels for a linear effect. Compared groups had their means removed, as if a covariate."""
    levels = {
        covariate.name: [x if isinstance(x, str) else f"{x:.15g}" for x in covariate.levels]
        for covariate in graph.standardiser.covariates
    }
    if graph.comparison and (by := graph.settings.by) and by not in graph.settings.adjust:
        parts = (column.partition("estimate_") for column in graph.comparison.table)
        levels[by] = [group for before, _, group in parts if not before]
    return levels


def _neighbours(graph: Graph) -> Neighbours:
    h, place = graph.n_latent, graph.n_latent + np.cumsum(graph.used) - 1
    members, causes = np.nonzero(graph.loadings * graph.used[:, None])
    joined: Neighbours = {node: [] for node in range(h + graph.used.sum())}
    for ends in (graph.link_pairs, (causes, place[members]), place[np.array(graph.edge_pairs)]):
        for i, j in np.transpose(ends).tolist():
            joined[i].append(j)
            joined[j].append(i)
    return joined


def _eliminate(joined: Neighbours, h: int) -> Neighbours | None:
    """Each node's remaining neighbours, in the order that greedily adds the fewest paths.

    None if paths are added and the model gets too large.
    """
    left = {node: {*near} for node, near in joined.items()}

    def cost(node: int) -> tuple[bool, int, int]:
        near = left[node]
        found = sum(len(near & left[other]) for other in near) if len(near) <= _MOST_COUNTED else 0
        return node < h, len(near) * (len(near) - 1) - found, -node

    costs = {node: cost(node) for node in left}
    queue, parents = sorted(costs.values()), {}
    size = len(joined) + sum(map(len, joined.values())) // 2
    while left:
        first = heapq.heappop(queue)
        if (node := -first[2]) not in left or costs[node] != first:
            continue
        near = left.pop(node)
        parents[node] = sorted(near)
        for other in near:
            left[other].remove(node)
            if new := near - left[other] - {other}:
                left[other] |= new
                if (size := size + sum(other < end for end in new)) > _MOST_PARAMETERS:
                    return None
        for other in near:
            costs[other] = cost(other)
            heapq.heappush(queue, costs[other])
    return parents


def _identified(graph: Graph, joined: Neighbours, parents: Neighbours) -> bool:
    """Whether the grown model's information has full rank at the graph's values."""
    h, used = graph.n_latent, graph.used
    if (np.count_nonzero(graph.loadings[used], axis=0) < 2).any():
        return False  # `cfa()` would take a single member as free of error.
    pairs = [(node, other) for node, near in parents.items() for other in near]
    if not h or 2 * len(pairs) == sum(map(len, joined.values())):
        return True
    i, j = np.transpose(pairs + [(node, node) for node in range(h, len(joined))])
    with serial_blas():
        lift = np.hstack([graph.score_weights[used], np.eye(used.sum())])
        inner = lift.T @ graph.covariance_among(used) @ lift
        information = inner[i][:, i] * inner[j][:, j] + inner[i][:, j] * inner[j][:, i]
        information[np.diag_indices(len(i))] *= 1 - _LEAST_INFORMATION
        return bool(linalg.lapack.dpotrf(information)[1] == 0)


def _recursive(
    graph: Graph, joined: Neighbours, parents: Neighbours, names: _Names
) -> Iterator[str]:
    h, nodes = graph.n_latent, names.nodes
    strengths = graph.partial_loadings[graph.used]
    for k in range(h):
        members = [node for node in range(h, len(nodes)) if k in parents[node]]
        # The first sets the scale and sign, so it is the graph's strongest positive member.
        members.sort(key=lambda node: (k not in joined[node], -strengths[node - h, k]))
        yield f"{nodes[k]} =~ {names.joined(members)}"
    alone = [nodes[node] for node in range(h, len(nodes)) if min(parents[node], default=h) >= h]
    yield from _kept_apart(alone, nodes[0] if h else None, names)
    roots, dependent = [], []
    for part in _parts(parents, h):
        causes = parents[part[0]]
        if all({*parents[node]} == {*causes, *part[:at]} for at, node in enumerate(part)):
            # All are joined and have the same causes, which covariances say without a direction.
            yield from (names.joined(pair, " ~~ ") for pair in combinations(sorted(part), 2))
            roots += part
            continue
        roots.append(part[0])
        dependent += part[1:]
        for node in part[1:]:
            peers = [other for other in parents[node] if (other < h) == (node < h)]
            yield f"{nodes[node]} ~ {names.joined(peers)}"
    # `cfa()` lets two latent variables covary if neither has a cause, or neither an effect.
    ends = {*dependent} - {other for k in range(h) for other in parents[k]}
    for alike in (roots, ends):
        for i, j in combinations(sorted(k for k in alike if k < h), 2):
            if i not in parents[j] and j not in parents[i]:
                yield f"{nodes[i]} ~~ 0*{nodes[j]}"


def _parts(parents: Neighbours, h: int) -> list[list[int]]:
    """The sets that links connect and those that edges connect, each with parents first."""
    root: dict[int, int] = {}
    parts: Neighbours = {}
    for node in reversed(parents):
        peers = (root[other] for other in parents[node] if (other < h) == (node < h))
        root[node] = next(peers, node)
        parts.setdefault(root[node], []).append(node)
    return [*parts.values()]


def _kept_apart(columns: list[str], holder: str | None, names: _Names) -> Iterator[str]:
    """`cfa()` lets columns covary, or takes them as given, unless they are indicators."""
    if not columns:
        return
    if holder is None:
        holder = names.new("none")
        names.glossary.append(f"{holder} is a latent variable without any effect.")
        yield f"{holder} ~~ 1*{holder}"
    names.glossary.append("A loading fixed at 0 keeps lavaan from adding covariances of its own.")
    yield f"{holder} =~ {' + '.join(f'0*{name}' for name in columns)}"


_CONSTRAINED = [
    "Plain regressions would need too many further paths, so constraints are used.",
    "Each w is the partial correlation of a loading, edge or link, given all other variables.",
    "A phantom, named as its column with an underscore, is that column in other units.",
    "It starts at the graph's values. If a variance is near 0 there, lavaan may end worse.",
]


def _constrained(graph: Graph, joined: Neighbours, names: _Names) -> Iterator[str]:
    """If y = W y + e, and e has the covariance I - W, then y has the precision I - W."""
    h, columns, nodes = graph.n_latent, np.flatnonzero(graph.used), [*names.nodes]
    roots = np.sqrt(np.r_[graph.latent_precision.diagonal(), graph.sparse.diagonal()[columns]])
    yield from (f"{name} =~ 0" for name in nodes[:h])
    for node, column in enumerate(columns, h):
        if joined[node]:
            name, nodes[node] = nodes[node], names.new(f"{nodes[node]}_")
            free = f"NA*{name} + {_start(graph.scale[column] / roots[node])}*{name}"
            # An ordinal item has no units.
            yield f"{nodes[node]} =~ {name if column in graph.standardiser.categories else free}"
            yield f"{name} ~~ 0*{name}"
    inner = [nodes[node] for node, near in joined.items() if near or node < h]
    yield from (f"{name} ~~ 1*{name}" for name in inner)
    alone = [nodes[node] for node in range(h, len(nodes)) if not joined[node]]
    yield from _kept_apart(alone, inner[0], names)
    pairs = ((i, j) for i, near in joined.items() for j in near if i < j)
    for number, (i, j) in enumerate(pairs, 1):
        if i >= h:
            entry = -graph.sparse[columns[i - h], columns[j - h]]
        else:
            entry = graph.loadings[columns[j - h], i] if j >= h else -graph.latent_precision[i, j]
        w, c, value = names.new(f"w{number}"), names.new(f"c{number}"), entry / roots[i] / roots[j]
        for one, other in ((nodes[i], nodes[j]), (nodes[j], nodes[i])):
            yield f"{one} ~ {w}*{other} + {_start(value)}*{other}"
        yield f"{nodes[i]} ~~ {c}*{nodes[j]} + {_start(-value)}*{nodes[j]}"
        yield f"{c} == -{w}"


def _start(value: float) -> str:
    """Without an exponent, whose plus sign lavaan would take for that of a sum."""
    return f"start({np.format_float_positional(value, 8, fractional=False, trim='-')})"


def _claims(graph: Graph, added: Neighbours, names: _Names) -> Iterator[str]:
    yield "A model for cfa() of the R package lavaan."
    if count := sum(map(len, added.values())):
        yield f"It contains the graph's model, and has {counted(count, 'more path')}, which join"
        for node, new in added.items():
            if new:
                yield f"  {names.nodes[node]} with {names.joined(new, ', ')}"
    else:
        yield "It is the same model as the graph, with no path added."
    if graph.correlation_kind != "polychoric" and not graph.shrinkage:
        measure = "unscaled chi-square" + " over n" * bool(names.regressors)
        yield f"On the same complete data, its least {measure} is at most the graph's."
        if graph.converged and not count:
            yield "The two are equal, unless a variance is near or below 0."


def _instructions(graph: Graph, names: _Names) -> Iterator[str]:
    """What must be done to give lavaan the data that the graph saw."""
    known = graph.standardiser
    if known.transform_name:
        done = {"clr": "centred log-ratios", "diff": "differences from the row before"}
        done["counts"] = "Pearson residuals"
        what = done.get(known.transform_name, known.transform_name.replace("-", " "))
        yield f"The graph was fitted to the variables' {what}. Give lavaan those."
    settings = graph.settings
    weights, cluster = (_valid_name(name or "") for name in (settings.weights, settings.cluster))
    if settings.weights and settings.weight_kind == "frequency":
        yield f"Repeat each row as often as {weights} says."
    elif settings.weights:
        yield f'Set sampling.weights to "{weights}".'
    if settings.variation != "total":
        part = {"within": "deviations from their means", "between": "means"}[settings.variation]
        yield f"The graph was fitted to the variables' {part} by {cluster}. Give lavaan those."
    if settings.cluster and settings.variation != "between":
        yield f'Set cluster to "{cluster}", which lavaan may refuse for ordered items.'
    elif settings.serial:
        yield "lavaan takes the rows as independent, so its errors and chi-square will differ."
    if graph.correlation_kind == "rank":
        yield "Replace each variable by the normal scores of its ranks, as the graph's fit did."
    if graph.correlation_kind == "polychoric":
        columns = zip(names.observed, np.flatnonzero(graph.used), strict=True)
        items = ", ".join(name for name, column in columns if column in known.categories)
        yield f'Set parameterization to "theta", and ordered to these items. {items}'
        yield "lavaan then uses weighted least squares, so its figures differ from the graph's."
    if graph.settings.missing == "em":
        how = "pairwise" if graph.correlation_kind == "polychoric" else "ml"
        yield f'If cells are missing, set missing to "{how}". The chi-squares then differ.'
    if graph.shrinkage:
        yield "The graph's correlations were shrunk, so lavaan will differ, or refuse the data."
    if graph.n_search_rows is not None:
        yield f"The graph's figures come from the {graph.n_samples:,} held-out rows alone."
    if names.regressors:
        yield "Each variable is regressed on the covariates. Drop any that the others determine."
    if graph.comparison:
        yield "This is the model of all groups together, which differ in their means alone."


def _valid_name(name: str) -> str:
    """R's `make.names`."""
    if not re.match(r"[^\W\d_]|\.(?!\d)", name):
        name = f"X{name}"
    name = "".join(c if c.isalpha() or c.isdecimal() or c == "_" else "." for c in name)
    return f"{name}." if name in _RESERVED else name


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _comment(text: str) -> str:
    """With operators escaped: given lines one by one, lavaan reads them even in a comment."""
    operators = r"[~\u02dc=<>:|%;]|e(?=fa)"
    return "# " + re.sub(operators, lambda found: f"\\u{ord(found[0]):04x}", text)
