"""The page's frame and its opening, and the shorter form that a notebook shows."""

import base64
import hashlib
from importlib.resources import files
from string import Template
from typing import Any

from lvggm import __version__
from lvggm.inference.annotations import shown_names
from lvggm.model.graph import Graph
from lvggm.report.figures.charts import draw_figures
from lvggm.report.figures.connections import MOST_LINES
from lvggm.report.figures.marks import Drawing
from lvggm.report.figures.palette import group_colour
from lvggm.report.figures.svg import to_svg
from lvggm.report.findings import set_words, trait_words
from lvggm.report.grouping import main_members, members
from lvggm.report.listings import all_listings
from lvggm.report.page.markup import bullets, element, escaped, guide, table, text
from lvggm.report.page.sections import sections
from lvggm.report.terminal import MOST_MEMBERS, MOST_ROWS, closing_notes
from lvggm.report.verdict import Check, answer, checks, headline
from lvggm.report.words import series, shortened

_MOST_IN_OVERVIEW = 12
_SIGNS = {"good": "✓", "fair": "~", "poor": "!", "unknown": "?"}


def render_page(
    graph: Graph,
    summary: dict[str, Any] | None = None,
    drawings: dict[str, Drawing] | None = None,
    written: dict[str, bool] | None = None,
) -> str:
    """`summary` and `written` are the command's. Without them the page links to no file."""
    summary = summary or {"left_out": {}, **vars(graph.remarks)}
    drawings = drawings or draw_figures(graph)
    page, style, script = (
        files(__package__).joinpath(f"page.{suffix}").read_text(encoding="utf-8")
        for suffix in ("html", "css", "js")
    )
    title = f"Latent graph of {summary['input']}" if "input" in summary else "Latent graph"
    first, *rest = answer(graph)
    menu, body = [], []
    for heading, content in sections(graph, summary, drawings, written or {}).items():
        anchor = heading.lower().replace(" ", "-")
        menu.append(f'<a href="#{anchor}">{heading}</a>')
        body.append(f'<section id="{anchor}"><h2>{heading}</h2>\n{content}</section>')
    return Template(page).substitute(
        # The page fetches nothing and runs this one script, which holds none of the user's text.
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        script=script,
        style=style,
        title=escaped(title),
        size=headline(graph).partition(":")[0],
        first_sentence=escaped(first),
        answer=escaped(" ".join(rest)),
        overview=_overview(graph),
        warnings=_warnings(summary["warnings"]),
        checks="".join(map(_check, checks(graph))),
        menu="".join(menu),
        picture=to_svg(drawings["graph"], interactive=True),
        legend=_legend(graph),
        clickable="a disc to open it, or a variable" if graph.n_latent else "a variable",
        sections="\n".join(body),
        version=__version__,
    )


def _overview(graph: Graph) -> str:
    """Each latent variable with its strongest members, leading to its table."""
    entries = [
        f'<a href="#latent-{latent}" style="--colour:{group_colour(latent)}">{text("b", name)} '
        f"{text('span', _main_members(graph, latent))}</a>"
        for latent, name in enumerate(graph.latent_names[:_MOST_IN_OVERVIEW])
    ]
    if graph.n_latent > _MOST_IN_OVERVIEW:
        entries.append(text("span", f"and {graph.n_latent - _MOST_IN_OVERVIEW} more", "guide"))
    return "".join(entries)


def _main_members(graph: Graph, latent: int) -> str:
    own = main_members(graph, latent)
    names = shown_names(graph)[own if len(own) else members(graph, latent)]
    return series(map(shortened, names), 5)


def _warnings(warnings: list[str]) -> str:
    heading = text("h2", "Warning" if len(warnings) == 1 else "Warnings")
    return element("div", heading + bullets(warnings), "warnings") if warnings else ""


def _check(check: Check) -> str:
    sign = f'<span class="sign" aria-hidden="true">{_SIGNS[check.grade]}</span>'
    verdict = element("p", sign + text("b", check.verdict), "verdict")
    return element("div", text("h3", check.topic) + verdict + guide(check.evidence), check.grade)


def _legend(graph: Graph) -> str:
    words = "Curves are direct edges. Blue is positive, dashed red negative, and wider stronger."
    if graph.n_latent:
        words = (
            "Each disc is a latent variable, and holds its main members: those that load most on "
            f"it. Straight lines are loadings. {words}"
        )
    if len(graph.link_pairs[0]):
        words += (
            " Bands are links. Their colour and width show the relation given everything else, "
            "whose sign can differ from that of the plain correlation, r."
        )
    if len(graph.edge_pairs[0]) > MOST_LINES:
        words += f" Only the strongest {MOST_LINES:,} edges are drawn."
    return words


def notebook_html(graph: Graph) -> str:
    """With no script and no style sheet, so that the notebook's own look applies."""
    parts = [
        element("p", text("b", headline(graph))),
        text("p", " ".join(answer(graph))),
        bullets([*set_words(graph), *trait_words(graph)]),
        bullets(map(str, checks(graph))),
        bullets(f"Warning: {warning}" for warning in graph.remarks.warnings),
    ]
    for listing in all_listings(graph, MOST_MEMBERS, MOST_ROWS):
        parts.append(text("h4", listing.title) + table(listing))
    # The two classes keep a notebook from reading dollar signs as mathematics.
    content = "\n".join([*parts, bullets(closing_notes(graph))])
    return element("div", content, "tex2jax_ignore mathjax_ignore")
