"""Charts, drawn on the server as SVG images. Show one with `components/chart.html`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import ceil

import pygal
from pygal.style import Style

Values = Sequence[Decimal | float | None]
BLUE, ORANGE, TEAL, GREY, PURPLE = "#1f5c99", "#c2571a", "#1b7f6b", "#6b7785", "#7a4fa3"


@dataclass(frozen=True)
class Chart:
    # Says in words what the picture shows, for those who cannot see it.
    description: str
    uri: str


def _draw(
    kind: type,
    description: str,
    labels: Sequence[str],
    series: Mapping[str, Values],
    unit: str,
    **options: object,
) -> Chart | None:
    if not any(value is not None for values in series.values() for value in values):
        return None
    sizes = ("label", "major_label", "legend", "title")
    style = Style(
        background="#fff",
        plot_background="#fff",
        foreground="#46525f",
        foreground_strong="#46525f",
        foreground_subtle="#d5dbe1",
        colors=(BLUE, ORANGE, TEAL, GREY, PURPLE),
        font_family="system-ui, sans-serif",
        opacity=1,
        stroke_opacity=1,
        stroke_width=2,
        guide_stroke_color="#e3e7eb",
        major_guide_stroke_color="#c5ccd3",
        **{f"{part}_font_size": 12 for part in sizes},
    )
    chart = kind(
        style=style,
        js=[],
        width=960,
        height=300,
        margin_right=50,
        y_title=unit,
        max_scale=6,
        legend_at_bottom=True,
        legend_at_bottom_columns=max(len(series), 3),
        truncate_label=-1,
        truncate_legend=-1,
        show_minor_x_labels=False,
        x_labels_major_every=ceil(len(labels) * (max(map(len, labels)) + 2) / 125),
        include_x_axis=True,
        value_formatter=lambda value: f"{value:,.10g}",
        **options,
    )
    chart.x_labels = labels
    for name, values in series.items():
        chart.add(name, [None if value is None else float(value) for value in values])
    return Chart(description, chart.render_data_uri())


def bars(
    description: str, labels: Sequence[str], series: Mapping[str, Values], unit: str
) -> Chart | None:
    return _draw(pygal.Bar, description, labels, series, unit)


def lines(
    description: str, labels: Sequence[str], series: Mapping[str, Values], unit: str
) -> Chart | None:
    """A missing value breaks the line: it is not drawn as zero."""
    options = {"show_dots": len(labels) <= 40, "dots_size": 3, "allow_interruptions": True}
    return _draw(pygal.Line, description, labels, series, unit, **options)
