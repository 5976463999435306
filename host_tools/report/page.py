"""The shell and parts of a page that works offline and runs no script.

Every function escapes plain text and passes Markup through, so users' text stays text.
"""

import io
import re
import threading
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup

from host_tools import outputs
from ivtracer import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Tone = Literal["good", "warn", "bad", "info"]

# Series colours, after Okabe and Ito: they stay apart for colour-blind readers.
COLOURS = ("#2b7fd0", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
# In a chart, these stand for the style sheet's variables, which follow light and dark mode.
INK, MUTED, LINE, CARD = "#1b2430", "#5b6675", "#dde2e8", "#fffffe"
GOOD, WARN, BAD = "#17784a", "#9a6200", "#c0332b"
_VARIABLES = {
    INK: "ink", MUTED: "muted", LINE: "line", CARD: "card", GOOD: "good", WARN: "warn", BAD: "bad",
}  # fmt: skip

_CHART_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "ivtracer",
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 9.5,
    "axes.edgecolor": LINE,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": LINE,
    "grid.linewidth": 0.6,
    "xtick.color": LINE,
    "ytick.color": LINE,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "lines.linewidth": 1.5,
    "date.converter": "concise",
}
_NARROW_IN, _WIDE_IN = 4.7, 10.0
# Matplotlib's style is global, and a server draws from several threads.
_drawing = threading.Lock()
_environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)

# outputs.REPORT knows a report by how this begins and ends.
_SHELL = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
{% if refresh_s %}<meta http-equiv="refresh" content="{{ refresh_s }}">{% endif %}
<link rel="icon" href="data:,"><title>{{ title }}</title><style>{{ style }}</style></head>
<body><main><header><h1>{{ title }}</h1>{% if subtitle %}<p>{{ subtitle }}</p>{% endif %}</header>
{{ body }}
<footer>ivtracer {{ version }}</footer></main></body></html>
"""

_TABLE = """<div class="scroll"><table><thead><tr>
{% for name in header %}<th{{ ' class=number' if loop.index0 in numbers }}>{{ name }}</th>
{% endfor %}</tr></thead><tbody>
{% for row in rows %}<tr>{% for cell in row %}
<td{{ ' class=number' if loop.index0 in numbers }}>{{ '–' if cell is none else cell }}</td>
{%- endfor %}</tr>{% endfor %}</tbody></table></div>"""


@cache
def _compiled(template: str) -> Template:
    return _environment.from_string(template)


def render(template: str, **values: Any) -> Markup:
    """Fill a Jinja template. The template is always a constant, never users' text."""
    return Markup(_compiled(template).render(values))


def page(title: str, *parts: str, subtitle: str = "", refresh_s: int | None = None) -> str:
    """A whole HTML document."""
    style = Markup(Path(__file__).with_name("style.css").read_text(encoding="utf-8"))
    body = Markup("\n").join(parts)
    values = {"title": title, "subtitle": subtitle, "refresh_s": refresh_s}
    return str(render(_SHELL, style=style, body=body, version=__version__, **values))


def section(title: str, *parts: str) -> Markup:
    return Markup("<section><h2>{}</h2>{}</section>").format(title, Markup("\n").join(parts))


def paragraph(text: str, muted: bool = False) -> Markup:
    return Markup('<p class="muted">{}</p>' if muted else "<p>{}</p>").format(text)


def banner(tone: Tone, headline: str, details: Iterable[str] = ()) -> Markup:
    text = Markup("").join(map(paragraph, details))
    return Markup('<div class="banner {}"><h2>{}</h2>{}</div>').format(tone, headline, text)


def badge(tone: Tone, text: str) -> Markup:
    return Markup('<span class="badge {}">{}</span>').format(tone, text)


def tiles(figures: Iterable[tuple[str, str]]) -> Markup:
    """A row of headline figures, each a label and a value."""
    tile = Markup('<div class="tile"><dt>{}</dt><dd>{}</dd></div>')
    body = Markup("").join(tile.format(*figure) for figure in figures)
    return Markup('<dl class="tiles">{}</dl>').format(body)


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], numbers: Collection[int] = ()
) -> Markup:
    """The columns listed in `numbers` are set flush right. None shows as a dash."""
    return render(_TABLE, header=header, rows=rows, numbers=numbers)


def grid(*charts: str) -> Markup:
    """Charts side by side on a desktop, and one under another on a phone."""
    return Markup('<div class="grid">{}</div>').format(Markup("\n").join(charts))


def chart(
    draw: "Callable[[Axes], object]",
    caption: str,
    x_label: str = "",
    y_label: str = "",
    wide: bool = False,
    height_in: float = 3.1,
) -> Markup:
    """Call `draw` on Matplotlib axes, and return an inline SVG figure.

    Labelled series get a legend. A wide chart is drawn twice, so that a phone gets legible text.
    """
    body = _svg(draw, (_NARROW_IN, height_in), x_label, y_label)
    if wide:
        both = Markup('<div class="for-desktop">{}</div><div class="for-phone">{}</div>')
        body = both.format(_svg(draw, (_WIDE_IN, height_in), x_label, y_label), body)
    figure = Markup("<figure{}>{}<figcaption>{}</figcaption></figure>")
    return figure.format(" class=wide" if wide else "", body, caption)


def _svg(
    draw: "Callable[[Axes], object]", size_in: tuple[float, float], x_label: str, y_label: str
) -> Markup:
    from matplotlib import style
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler

    text = io.StringIO()
    colours = {"axes.prop_cycle": cycler(color=COLOURS)}
    with _drawing, style.context(_CHART_STYLE | colours, after_reset=True):
        figure = Figure(figsize=size_in, layout="constrained")
        axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
        draw(axes)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                # The default labels are mathtext, which is off so that a $ in a name stays a $.
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter("")
        labels = axes.get_legend_handles_labels()[1]
        if labels and not axes.get_legend():
            # A key and its gaps are as wide as about six letters, and an inch holds fourteen.
            in_one_row = sum(len(label) + 6 for label in labels) <= 14 * size_in[0]
            figure.legend(
                loc="outside upper left",
                ncols=len(labels) if in_one_row else int(size_in[0] / 1.5),
                frameon=False,
                fontsize=9,
                handlelength=1.4,
                columnspacing=1.2,
            )
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text, format="svg", transparent=True, metadata=metadata)
    svg = text.getvalue()
    svg = re.sub(r"\n\s*<", "<", svg[svg.index("<svg") :])
    return Markup(re.sub(r"<[^>]*>", _fit_tag, svg))


def _fit_tag(match: re.Match[str]) -> str:
    """Make a tag of a stand-alone SVG short, and make it take the page's colours and font."""
    tag = re.sub(r"\s+", " ", match[0])
    if tag.startswith("<g "):
        tag = re.sub(r' id="[^"]*"', "", tag)
    if tag.startswith("<svg"):
        tag = re.sub(r' (xmlns(:xlink)?|version)="[^"]*"', "", tag)
    if tag.startswith(("<path", "<use")):
        tag = re.sub(r"(\.\d\d)\d+", r"\1", tag)
    tag = re.sub(r"font-family: [^;\"]*;? ?", "", tag)
    for colour, name in _VARIABLES.items():
        tag = tag.replace(colour, f"var(--{name})")
    return tag


def write(path: Path, document: str) -> None:
    outputs.write(outputs.REPORT, path, document)
