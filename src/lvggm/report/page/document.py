"""The page's frame and its opening, and the shorter form that a notebook shows."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

from lvggm import __version__
from lvggm.inference.annotations import shown_names
from lvggm.model.graph import Graph
from lvggm.report.figures.charts import draw_figures
from lvggm.report.figures.marks import Drawing
from lvggm.report.figures.palette import group_colour
from lvggm.report.findings import set_words, trait_words
from lvggm.report.grouping import main_members, members
from lvggm.report.listings import all_listings
from lvggm.report.page.markup import bullets, element, guide, table, text
from lvggm.report.page.sections import sections
from lvggm.report.terminal import MOST_MEMBERS, MOST_ROWS, closing_notes
from lvggm.report.verdict import Check, answer, checks, headline
from lvggm.report.words import series, shortened

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_MOST_IN_OVERVIEW = 12
_SIGNS = {"good": "✓", "fair": "~", "poor": "!", "unknown": "?"}


def render_page(
    graph: Graph, summary: dict[str, Any] | None = None, drawings: dict[str, Drawing] | None = None
) -> str:
    """`summary` is the command's; without it the page tells what the graph itself knows."""
    summary = summary or {
        "left_out": {},
        "notes": graph.remarks.notes,
        "warnings": graph.remarks.warnings,
    }
    style, script = (
        files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.css", "page.js")
    )
    # The page fetches nothing and runs this one script, which holds none of the user's text.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"{_POLICY}; script-src 'sha256-{digest}'"
    title = f"Latent graph of {summary['input']}" if "input" in summary else "Latent graph"
    parts = sections(graph, summary, drawings or draw_figures(graph))
    anchors = {heading: heading.lower().replace(" ", "-") for heading in parts}
    menu = "".join(f'<a href="#{anchors[heading]}">{heading}</a>' for heading in parts)
    body = "\n".join(
        f'<section id="{anchors[heading]}"><h2>{heading}</h2>\n{content}</section>'
        for heading, content in parts.items()
    )
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{text('title', title)}\n<style>\n{style}</style>\n</head>\n<body>\n"
        f"<header>{_opening(graph, title, summary['warnings'])}</header>\n"
        f'<nav aria-label="Sections">{menu}</nav>\n<main>\n{body}\n</main>\n'
        f"<footer>Made with lvggm {__version__}.</footer>\n<script>{script}</script>\n"
        "</body>\n</html>\n"
    )


def _opening(graph: Graph, title: str, warnings: list[str]) -> str:
    first, *rest = answer(graph)
    parts = [
        text("p", f"{title} · {headline(graph).partition(':')[0]}", "source"),
        text("h1", first),
        text("p", " ".join(rest), "answer"),
        _overview(graph),
    ]
    if warnings:
        heading = text("h2", "Warning" if len(warnings) == 1 else "Warnings")
        parts.append(element("div", heading + bullets(warnings), "warnings"))
    parts.append(text("h2", "How far to trust it", "trust"))
    parts.append(element("div", "".join(map(_check, checks(graph))), "checks"))
    return "\n".join(parts)


def _overview(graph: Graph) -> str:
    """Each latent variable with its strongest members, leading to its table."""
    entries = [
        f'<a href="#latent-{latent}" style="--colour:{group_colour(latent)}">{text("b", name)} '
        f"{text('span', _main_members(graph, latent))}</a>"
        for latent, name in enumerate(graph.latent_names[:_MOST_IN_OVERVIEW])
    ]
    if graph.n_latent > _MOST_IN_OVERVIEW:
        entries.append(text("span", f"and {graph.n_latent - _MOST_IN_OVERVIEW} more", "guide"))
    return element("div", "".join(entries), "overview")


def _main_members(graph: Graph, latent: int) -> str:
    own = main_members(graph, latent)
    return series(
        map(shortened, shown_names(graph)[own if len(own) else members(graph, latent)]), 5
    )


def _check(check: Check) -> str:
    sign = f'<span class="sign" aria-hidden="true">{_SIGNS[check.grade]}</span>'
    verdict = element("p", sign + text("b", check.verdict), "verdict")
    return element("div", text("h3", check.topic) + verdict + guide(check.evidence), check.grade)


def notebook_html(graph: Graph) -> str:
    """With no script and no style sheet, so that the notebook's own look applies."""
    parts = [
        element("p", text("b", headline(graph))),
        text("p", " ".join(answer(graph))),
        bullets([*set_words(graph), *trait_words(graph)]),
        bullets(f"{c.topic}: {c.verdict.lower()}. {c.evidence}" for c in checks(graph)),
        bullets(f"Warning: {warning}" for warning in graph.remarks.warnings),
    ]
    for listing in all_listings(graph, MOST_MEMBERS, MOST_ROWS):
        parts.append(text("h4", listing.title) + table(listing))
    # The two classes keep a notebook from reading dollar signs as mathematics.
    content = "\n".join([*parts, bullets(closing_notes(graph))])
    return element("div", content, "tex2jax_ignore mathjax_ignore")
