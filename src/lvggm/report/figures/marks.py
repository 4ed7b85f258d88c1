"""What a figure is made of.

matplotlib takes longer to import than a small table takes to fit, so the command does not load it
for the page. A figure is therefore a `Drawing`: plain data that any surface can show.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from lvggm._types import Floats
from lvggm.report.figures.palette import INK, group_colour
from lvggm.report.words import text_width

PRINT_WIDTH, PRINT_HEIGHT = 504, 648  # Points: the 7 by 9 inches of a journal's page.
TICK_SIZE, TITLE_SIZE = 8, 9
KEY_ROOM = 58  # For the colour scale beside `Cells`.
_LEAST_PRINTED_SIZE = 3
_USUAL_MARGINS, _LEAST_FRAME = (120, 60), 40.0

Anchor = Literal["start", "middle", "end"]


@dataclass(frozen=True)
class Look:
    """What a user chose: the whole figure's size in points, and colours by latent variable."""

    size: tuple[float, float] | None = None
    colours: Mapping[int, str] = field(default_factory=dict)

    def colour(self, latent: int) -> str:
        return self.colours.get(latent) or group_colour(latent)

    def frame(self, width: float, height: float) -> tuple[float, float]:
        """About the room between the axes, which decides how many names and numbers fit."""
        if self.size is not None:
            width, height = np.maximum(np.subtract(self.size, _USUAL_MARGINS), _LEAST_FRAME)
        return width, height


USUAL = Look()


def curve(points: Floats, n_points: int) -> Floats:
    """Along the quadratic curve of a start, a control point and an end."""
    t = np.linspace(0, 1, n_points)[:, None]
    return (1 - t) ** 2 * points[0] + 2 * t * (1 - t) * points[1] + t**2 * points[2]


@dataclass(frozen=True)
class Line:
    """Straight from point to point, except that three points make a quadratic curve."""

    points: Floats
    colour: str
    width: float
    dashed: bool = False
    opacity: float = 1.0


@dataclass(frozen=True)
class Box:
    """Centred on `at`, with fully rounded ends: a disc if it is as wide as it is high."""

    at: Floats
    width: float
    height: float
    fill: str
    outline: str = "none"
    outline_width: float = 1.0


@dataclass(frozen=True)
class Label:
    at: Floats
    text: str
    size: float
    colour: str = INK
    anchor: Anchor = "middle"
    angle: float = 0.0  # Degrees, clockwise.
    bold: bool = False


@dataclass(frozen=True)
class Series:
    """Dots of a radius, optionally joined."""

    x: Floats
    y: Floats
    colour: str
    radius: float
    joined: bool = False


@dataclass(frozen=True)
class Cells:
    """A matrix that fills the frame, coloured from -limit to limit."""

    values: Floats
    limit: float
    meaning: str


@dataclass(frozen=True)
class Part:
    """Marks that the page's reader handles as one. A `hidden` part is left out of print."""

    role: str
    marks: Sequence["Mark | Part"]
    title: str = ""
    data: dict[str, int | float] = field(default_factory=dict)
    hidden: bool = False


Mark = Line | Box | Label | Series | Cells


@dataclass(frozen=True)
class Axis:
    """From `start`, at the left or the top, to `end`."""

    start: float
    end: float
    ticks: Sequence[float] = ()
    labels: Sequence[str] = ()
    title: str = ""
    upright: bool = False  # Labels are turned, to read upward.

    def room(self, lengthwise: bool) -> float:
        """For the labels and the title, away from the frame."""
        widest = max((text_width(label, TICK_SIZE) for label in self.labels), default=0)
        return 8 + (widest if lengthwise else TICK_SIZE) + (16 if self.title else 0)


@dataclass(frozen=True)
class Drawing:
    """Positions are in the axes' units. Sizes are in points at `width` by `height`."""

    description: str
    width: float
    height: float
    x: Axis
    y: Axis
    marks: Sequence[Mark | Part]
    framed: bool = True  # Without a frame, no axis is shown and both have the same scale.

    def margins(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        if not self.framed:
            return 0, 0, 0, 0
        has_key = any(isinstance(mark, Cells) for mark in self.marks)
        return self.y.room(True), KEY_ROOM if has_key else 12, self.x.room(self.x.upright), 8

    def size(self) -> tuple[float, float]:
        """With the margins."""
        left, right, bottom, top = self.margins()
        return left + self.width + right, top + self.height + bottom

    def print_scale(self) -> float:
        """What makes it fit a page."""
        width, height = self.size()
        return min(1.0, PRINT_WIDTH / width, PRINT_HEIGHT / height)

    def printed(self, scale: float = 0.0) -> Iterator[Mark]:
        """The marks of a still picture: no hidden part, and no text too small to read.

        `scale` is that of a picture which is shown larger than on a page.
        """
        least = _LEAST_PRINTED_SIZE / max(scale, self.print_scale())
        for mark in _visible(self.marks):
            if not isinstance(mark, Label) or mark.size >= least:
                yield mark


def _visible(marks: Sequence[Mark | Part]) -> Iterator[Mark]:
    for mark in marks:
        if not isinstance(mark, Part):
            yield mark
        elif not mark.hidden:
            yield from _visible(mark.marks)
