"""Pieces of HTML. Every function escapes the text that it is given; `content` is HTML already."""

from collections.abc import Iterable
from html import escape

from lvggm.report.figures.marks import Drawing
from lvggm.report.figures.svg import to_svg
from lvggm.report.tabulation import Column, Listing
from lvggm.report.words import plain

_PIXELS_A_POINT = 1.5


def escaped(words: str) -> str:
    return escape(plain(words))


def text(tag: str, words: str, style: str = "") -> str:
    return element(tag, escaped(words), style)


def element(tag: str, content: str, style: str = "") -> str:
    return f'<{tag} class="{style}">{content}</{tag}>' if style else f"<{tag}>{content}</{tag}>"


def guide(words: str) -> str:
    """How to read what follows."""
    return text("p", words, "guide")


def bullets(items: Iterable[str], style: str = "") -> str:
    entries = "".join(text("li", item) for item in items)
    return element("ul", entries, style) if entries else ""


def folded(title: str, content: str) -> str:
    return element("details", text("summary", title) + content) if content else ""


def pair(*contents: str) -> str:
    """Side by side, where there is room."""
    return element("div", "".join(element("div", part) for part in contents if part), "pair")


def figure(drawing: Drawing | None, caption: str) -> str:
    if drawing is None:
        return ""
    width = _PIXELS_A_POINT * drawing.size()[0]
    picture = f'<div style="max-width:{width:.0f}px">{to_svg(drawing)}</div>'
    return element("figure", picture + text("figcaption", caption))


def table(listing: Listing, file: str = "", *, titled: bool = False) -> str:
    """`file` holds the rows that the listing omits."""
    if not listing.n_rows:
        return ""
    head = "".join(text("th", column.heading, _style(column)) for column in listing.columns)
    rows = zip(*map(_cells, listing.columns), strict=True)
    body = "".join(element("tr", "".join(row)) for row in rows)
    title = text("caption", listing.title) if titled else ""
    whole = f"<table>{title}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    where = f" are in {file}" if file else ""
    more = guide(f"{listing.n_omitted:,} more{where}.") if listing.n_omitted else ""
    return element("div", whole, "table") + more


def _style(column: Column) -> str:
    return "number" if column.numeric else "wraps" if column.wraps else ""


def _cells(column: Column) -> list[str]:
    if column.bars is None:
        return [text("td", cell, _style(column)) for cell in column.cells]
    return [
        f'<td class="number">{escape(cell)}<span class="bar{" minus" * bool(value < 0)}" '
        f'style="--size:{min(1.0, abs(value)):.0%}"></span></td>'
        for cell, value in zip(column.cells, column.bars, strict=True)
    ]
