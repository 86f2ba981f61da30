"""Regions ranked by their change, as a table with bars."""

from collections.abc import Sequence

import numpy as np

from app.demography.structure import per
from app.reports.charts import svg
from app.reports.charts.svg import BLUE, INK, RUST, Drawing, Scale, element, text
from app.reports.language import Language
from app.tables.arrays import Array

_ROW, _HEAD = 21, 24


def draw_ranking(
    names: Sequence[str], people: Array, years: Sequence[int], width: float, say: Language
) -> Drawing:
    """`people` has the axes (first and last year, region). A narrow drawing omits the first."""
    changes = per(people[1], people[0]) - 1
    columns = [(str(years[i]), [say.number(n) for n in people[i]]) for i in (0, 1)[width < 500 :]]
    columns.append((say("table.change"), [say.percent(c, signed=True) for c in changes]))
    names_width = min(max(map(svg.width_of, names)), 0.3 * width)
    rights = names_width + np.cumsum(
        [max(map(svg.width_of, [head, *cells])) + 0.035 * width for head, cells in columns]
    )
    known = np.nan_to_num(changes)
    low, high = min(known.min(), 0), max(known.max(), 0)
    x = Scale(low, max(high, low + 0.01), min(rights[-1] + 14, width - 20), width - 1)

    height = _HEAD + _ROW * len(names)
    parts = [
        text(head, right, 14, "end", bold=True)
        for right, (head, _) in zip(rights, columns, strict=True)
    ]
    for rank, region in enumerate(np.argsort(-changes, kind="stable")):
        top = _HEAD + rank * _ROW
        start, end = sorted([x(0), x(known[region])])
        colour = BLUE if known[region] >= 0 else RUST
        parts += [
            svg.rule(0, top, width, top, svg.RULE if rank else INK),
            text(svg.fitted(names[region], names_width), 0, top + 15, fill=INK),
            *(
                text(cells[region], right, top + 15, "end", fill=INK)
                for right, (_, cells) in zip(rights, columns, strict=True)
            ),
            element("rect", x=start, y=top + 5, width=end - start, height=11, fill=colour),
        ]
    parts.append(svg.rule(x(0), _HEAD, x(0), height, svg.MUTED))
    return Drawing(width, height, svg.joined(parts))
