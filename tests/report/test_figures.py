import io
import re
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from report.examples import MARKUP, SUMMARY, by_modularity, full_graph, plain_graph, without_latent
from tables import graph_of

from lvggm import InputError
from lvggm.model.tables import loading_table, to_networkx
from lvggm.report.figures.arrangement import TAG_HEIGHT, arrange, tag_width
from lvggm.report.figures.charts import FIGURES, loadings_drawing, pooled
from lvggm.report.figures.diagram import graph_drawing
from lvggm.report.figures.marks import Label, Part
from lvggm.report.figures.palette import NEGATIVE, group_colour, tint
from lvggm.report.files import report_file_names, report_files
from lvggm.report.grouping import grouped_order
from lvggm.report.listings import latent_listing, link_listing
from lvggm.report.plots import plot
from lvggm.report.words import decimal

SHAPES = {
    "one": lambda: plain_graph([3]),
    "two": lambda: plain_graph([2, 12], n_unrelated=1),
    "five": lambda: plain_graph([5] * 5, edges=6, cross_share=0.2),
    "many": lambda: plain_graph([5] * 27, links="tree", edges=40),
    "large": lambda: plain_graph([150, 70, 70, 60, 50, 30, 6], edges=100, n_unrelated=16),
    "edges only": lambda: without_latent(30, 20),
    "nothing": lambda: without_latent(1, 0),
}


def drawn(graph, kind, **options):
    return plot(graph, kind, Figure().add_subplot(), **options)


def texts_on(ax):
    return {text.get_text() for text in (*ax.texts, *ax.get_xticklabels(), *ax.get_yticklabels())}


def parts(drawing, role):
    return [m for m in drawing.marks if isinstance(m, Part) and role in m.role.split()]


@pytest.mark.parametrize("shape", SHAPES)
def test_every_variable_lies_in_its_own_disc_and_nothing_overlaps(shape):
    graph = SHAPES[shape]()
    layout = arrange(graph)
    placed = list(zip(layout.discs, layout.centres, strict=True))
    assert sorted(np.concatenate([disc.members for disc in layout.discs])) == [
        *range(len(graph.names))
    ]
    for (one, here), (other, there) in combinations(placed, 2):
        assert np.linalg.norm(here - there) > one.radius + other.radius
    for disc, centre in placed:
        assert (graph.labels[disc.members] == disc.latent).all()
        assert (np.linalg.norm(layout.points[disc.members] - centre, axis=1) < disc.radius).all()
        if disc.style != "ring":
            widths = np.array([tag_width(name) for name in graph.names[disc.members]])
            i, j = np.triu_indices(len(widths), 1)
            across, down = np.abs(disc.offsets[i] - disc.offsets[j]).T
            assert ((across >= (widths[i] + widths[j]) / 2) | (down >= TAG_HEIGHT)).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_files_are_well_formed_for_every_shape(shape):
    files = report_files(SHAPES[shape](), SUMMARY, latex=True)
    assert set(files) <= set(report_file_names(latex=True))
    for name, content in files.items():
        assert not re.search(rb"\b(nan|inf)\b", re.sub(rb'base64,[^"]*', b"", content)), name
        if name.endswith(".svg"):
            assert ElementTree.fromstring(content).tag.endswith("svg")


def test_members_are_named_when_few_and_collapsed_when_many():
    def printed(graph):
        return labels(graph_drawing(graph))

    for graph in (SHAPES["five"](), plain_graph([27] * 5)):
        assert set(graph.names) <= printed(graph)
    large = SHAPES["large"]()
    assert len(set(large.names) & printed(large)) == 3 * 8
    assert {"150 members", "No latent variable", *large.latent_names} <= printed(large)


def test_variables_joined_by_an_edge_are_placed_close():
    points = arrange(without_latent(40, 39)).points
    distances = np.linalg.norm(points - points[:, None], axis=2)
    assert distances.diagonal(1).mean() < 0.4 * distances.mean()


def test_each_line_joins_its_ends_and_shows_its_sign_without_colour():
    graph = plain_graph([5] * 3, edges=5, cross_share=0.3, reversed_share=0.4)
    drawing, points = graph_drawing(graph), arrange(graph).points
    assert len(parts(drawing, "edge")) == 5
    assert len(parts(drawing, "loading") + parts(drawing, "cross")) == len(loading_table(graph))
    for part in parts(drawing, "edge"):
        (line,), ends = part.marks, [part.data["a"], part.data["b"]]
        assert_allclose(line.points[[0, -1]], points[ends])
        assert line.dashed == (line.colour == NEGATIVE) == (graph.sparse[*ends] > 0)
    for part in parts(drawing, "loading"):
        assert part.marks[0].dashed == (graph.loadings[part.data["a"], part.data["to"]] < 0)


def labels(drawing):
    return {mark.text for mark in drawing.printed() if isinstance(mark, Label)}


def test_a_link_has_its_own_sign_and_names_the_plain_correlation():
    links = np.linalg.inv([[1, 0.8, 0.8], [0.8, 1, 0.45], [0.8, 0.45, 1]])
    loadings = np.kron(np.eye(3), np.full((3, 1), 0.5))
    links += loadings.T @ loadings
    scale = np.sqrt(links.diagonal())
    graph = graph_of(np.eye(9), loadings / scale, links / np.outer(scale, scale))
    drawing = graph_drawing(graph)
    band = next(p for p in parts(drawing, "link") if (p.data["from"], p.data["to"]) == (1, 2))
    assert band.marks[0].dashed and band.marks[0].colour == NEGATIVE
    assert "r 0.45" in labels(drawing)
    assert link_listing(graph).rows[-1][2:] == ("0.45", decimal(graph.partial_links[1, 2], 3))


def test_a_loading_through_edges_is_shown_in_brackets():
    drawing = loadings_drawing(full_graph())
    assert "(0.21)" in labels(drawing) and "via edges" in drawing.x.title


def test_the_graph_and_the_table_count_members_alike():
    graph = plain_graph([5] * 3, cross_share=0.4)
    rows = latent_listing(graph).rows
    assert any(every != main for _, every, main, _ in rows)
    for lid, (name, every, main, _) in zip(parts(graph_drawing(graph), "lid"), rows, strict=True):
        assert lid.title == f"{name}: {every} members" + f", {main} main" * (main != every)


def test_a_tangle_is_thinned_to_its_strongest_lines_and_says_so():
    drawing = graph_drawing(plain_graph([30] * 6, edges=90))
    between = parts(drawing, "between")
    hidden, shown = ([p.data["strength"] for p in between if p.hidden == h] for h in (True, False))
    assert max(hidden) < min(shown)
    assert len(shown) <= 60
    assert any(
        "Left out: edges, second loadings under" in getattr(m, "text", "")
        for m in drawing.printed()
    )


def test_colours_do_not_repeat():
    assert len({group_colour(group) for group in range(-1, 200)}) == 201


def test_a_large_heat_map_is_labelled_by_group():
    assert loadings_drawing(plain_graph([60, 50])).y.labels == ["L1 (60)", "L2 (50)"]


def test_pooling_keeps_a_lone_entry():
    matrix = np.zeros((1500, 3))
    matrix[1499, 1], matrix[1498, 1] = -0.5, 0.2
    assert pooled(matrix).shape == (600, 3)
    assert pooled(matrix)[-1].tolist() == [0, -0.5, 0]


def test_plots_show_the_fit():
    graph = full_graph()
    order = grouped_order(graph)
    loadings = drawn(graph, "loadings")
    assert_allclose(loadings.images[0].get_array(), graph.standardized_loadings[order])
    assert [label.get_text() for label in loadings.get_yticklabels()][3:] == [*graph.names[3:]]
    matrix = drawn(graph, "matrix").images[0].get_array()
    assert np.count_nonzero(matrix) == 2 * to_networkx(graph).size()
    roots = np.sqrt(graph.sparse.diagonal())
    partial = np.eye(len(roots)) - graph.sparse.toarray() / np.outer(roots, roots)
    assert_allclose(matrix[3:, 3:], partial[np.ix_(order, order)], atol=1e-12)
    assert_allclose(drawn(graph, "stability").lines[0].get_ydata(), graph.frequencies.stays[order])
    residuals = drawn(graph, "residuals").images[0].get_array()
    assert residuals[3, 20] == graph.assessment.residuals[order[3], order[20]]


def test_the_selection_plot_marks_the_selected_row_even_if_another_is_lower():
    ax = drawn(full_graph(), "selection")
    curve, chosen = ax.lines
    assert curve.get_xydata().tolist() == [[2, 1500], [3, 1000], [4, 900]]
    assert chosen.get_xydata().tolist() == [[3, 1000]]
    assert not ax.yaxis_inverted()


def test_a_choice_by_modularity_is_plotted_as_that():
    ax = drawn(by_modularity(), "selection")
    assert ax.lines[0].get_xydata().tolist() == [[2, 0.198], [3, 0.203], [4, 0.18]]
    assert ax.get_ylabel() == "modularity (higher is better)"
    ticks = [label.get_text() for label in ax.get_yticklabels()]
    assert ticks == ["0.180", "0.185", "0.190", "0.195", "0.200"]


@pytest.mark.parametrize("kind", ["graph", "matrix", "loadings", "selection", "correlations"])
def test_plots_survive_dollar_signs_and_no_latent_variable(kind):
    named = plain_graph([2, 2], names=["$\\frac$", "b", "c", "d"])
    for graph in (replace(named, given_names=("$\\sqrt$", "x")), without_latent(3, 1)):
        ax = drawn(graph, kind)
        ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
        assert ax.has_data() or ax.texts


@pytest.mark.parametrize(
    ("kind", "message"), [("pie", "kind"), ("stability", "n_bootstrap"), ("residuals", "residuals")]
)
def test_a_plot_that_cannot_be_drawn_says_why(kind, message):
    with pytest.raises(InputError, match=message):
        drawn(plain_graph([3]), kind)


@pytest.mark.parametrize(
    "kind", ["graph", "loadings", "facets", "residuals", "stability", "matrix"]
)
def test_labels_replace_or_hide_the_names_of_variables(kind):
    graph = full_graph()
    shown = texts_on(drawn(graph, kind, labels={"v20": "Sleep"}))
    assert {"Sleep", "v21"} <= shown and "v20" not in shown
    hidden = texts_on(drawn(graph, kind, labels=False))
    assert hidden.isdisjoint(graph.names)
    assert any(text.startswith("F4" if kind == "facets" else "calm") for text in hidden)
    assert "v20" in texts_on(drawn(graph, kind))


@pytest.mark.parametrize("kind", ["graph", "levels", "loadings", "correlations", "facets"])
def test_labels_replace_the_names_of_latent_variables_on_any_level(kind):
    shown = texts_on(drawn(full_graph(), kind, labels={"calm": "Ease", "F1": "Zeal"}))
    assert shown.isdisjoint({"calm", "F1"})
    assert ("Ease" in shown) == (kind != "facets")
    assert ("Zeal" in shown) == (kind in ("graph", "levels", "facets"))


@pytest.mark.parametrize(("kind", "strength"), [("graph", 0.4), ("levels", 0.55), ("stability", 1)])
def test_colours_go_to_their_latent_variables(kind, strength):
    def used(colors):
        ax = drawn(full_graph(), kind, colors=colors)
        fills = [fill for marks in ax.collections for fill in marks.get_facecolor()]
        found = {to_hex(colour) for colour in (*fills, *(line.get_color() for line in ax.lines))}
        known = [*map(group_colour, range(3)), "#ff0000", "#000000", "#0000ff"]
        return [tint(colour, strength) in found for colour in known]

    assert used({"drive": "red"}) == [True, False, True, True, False, False]
    assert used(["r", (0, 0, 0), "#00f", "green"]) == [False] * 3 + [True] * 3


@pytest.mark.parametrize(("kind", "size"), [("graph", (20, 20)), ("loadings", (4, 45))])
def test_a_larger_figure_names_more_variables(kind, size):
    graph = plain_graph([40] * 8)
    ax = plot(graph, kind, None, size=size)
    plt.close(ax.figure)
    assert tuple(ax.figure.get_size_inches()) == size
    assert set(graph.names) <= texts_on(ax)
    assert not set(graph.names) <= texts_on(drawn(graph, kind))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"size": size}, "in inches") for size in (5, "ab", (4, 0), (np.nan, 3), (800, 600))),
        ({"size": (4, 3), "ax": object()}, "either size or ax"),
        ({"labels": ["a", "b"]}, "map names to text"),
        ({"labels": {"clam": "Ease"}}, "Did you mean 'calm'"),
        ({"labels": {"v20": None}}, "has None for 'v20'"),
        ({"colors": "red"}, "must be a list"),
        ({"colors": ["red"]}, "1 colour for 3 latent variables"),
        ({"colors": {"v20": "red"}}, "not among the latent variables"),
        ({"colors": {"calm": "rde"}}, "'rde', which is not a Matplotlib colour"),
    ],
)
def test_a_bad_option_of_a_plot_is_named(options, message):
    with pytest.raises(InputError, match=message):
        plot(full_graph(), "graph", **{"ax": None} | options)


def test_every_figure_is_written_with_names_as_text():
    files = report_files(full_graph(), SUMMARY)
    assert {f"figures/{name}.svg" for name in {*FIGURES} - {"means", "traits"}} <= set(files)
    texts = list(ElementTree.fromstring(files["figures/loadings.svg"]).itertext())
    assert "$a$ <b>" in texts
    assert any(text.startswith(MARKUP[:10]) for text in texts)


def test_pdf_files_embed_truetype_fonts_and_are_reproducible():
    graph = graph_of(np.eye(2), np.zeros((2, 0)), selection=[])
    first, second = (report_files(graph, SUMMARY, ["pdf"])["figures/graph.pdf"] for _ in range(2))
    assert first.startswith(b"%PDF")
    assert b"/FontFile2" in first
    assert first == second


def test_letters_that_a_pdf_cannot_show_get_one_warning():
    graph = graph_of(np.eye(2), np.zeros((2, 0)), names=["\U000f0001", "\U000f0002"], selection=[])
    with pytest.warns(UserWarning, match="Use the SVG figures") as caught:
        report_files(graph, SUMMARY, ["pdf"])
    assert len(caught) == 1
