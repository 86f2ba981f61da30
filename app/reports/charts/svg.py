"""SVG elements, scales and text that fits. Drawings use attributes only, so they need no CSS."""

import math
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from markupsafe import Markup, escape

INK, MUTED, RULE = "#1c2530", "#5a6573", "#dde2e8"
BLUE, PALE_BLUE, RUST, GREY = "#14507d", "#a9c6de", "#b5501f", "#7f8b99"
FONT = "'Helvetica Neue', Helvetica, Arial, 'Liberation Sans', sans-serif"
SIZE = 12


@dataclass(frozen=True)
class Drawing:
    width: float
    height: float
    content: Markup


@dataclass(frozen=True)
class Scale:
    """Maps values from `low` to `high` onto positions from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(float(self.start + share * (self.end - self.start)), 1)


def element(tag: str, /, *content: str, **attributes: object) -> Markup:
    """Content and attributes are escaped, unless they are `Markup`. `None` is left out."""
    written = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{escape(_short(value))}"'
        for name, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{tag}{written}>{joined(content)}</{tag}>")


def joined(content: Iterable[str]) -> Markup:
    return Markup().join(content)


def text(
    words: str, x: float, y: float, anchor: str | None = None, *, bold: bool = False, **more: object
) -> Markup:
    weight = "bold" if bold else None
    return element("text", words, x=x, y=y, text_anchor=anchor, font_weight=weight, **more)


def rule(x1: float, y1: float, x2: float, y2: float, colour: str = RULE, **more: object) -> Markup:
    return element("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=colour, **more)


def placed(drawing: Drawing, x: float, y: float) -> Markup:
    return element("g", drawing.content, transform=f"translate({x:g} {y:g})")


def picture(drawing: Drawing, description: str, **attributes: object) -> Markup:
    return element(
        "svg",
        drawing.content,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {drawing.width:g} {drawing.height:g}",
        width=drawing.width,
        height=drawing.height,
        role="img",
        aria_label=description,
        font_family=FONT,
        font_size=SIZE,
        fill=MUTED,
        **attributes,
    )


def ticks(low: float, high: float, most: int, least_step: float = 0) -> list[float]:
    """Round values that enclose a range, in about `most` steps or fewer."""
    rough = max((high - low) / most, least_step, 1e-9)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * 0.999)
    first = math.floor(low / step + 1e-9)
    return [i * step for i in range(first, max(math.ceil(high / step - 1e-9), first + 1) + 1)]


def decimals_of(values: list[float]) -> int:
    """The decimals that tell ticks apart."""
    return max(0, -math.floor(math.log10(values[1] - values[0]) + 1e-6))


def width_of(words: str, size: float = SIZE) -> float:
    """About the width of a text in a Helvetica, and rather too much than too little."""

    def em(character: str) -> float:
        if character in "MWmw@%…→" or unicodedata.east_asian_width(character) in "WF":
            return 1.0
        return (
            0.32 if character in " .,:'’()iljtfrI\u202f" else 0.74 if character.isupper() else 0.59
        )

    return size * sum(map(em, words))


def fitted(words: str, width: float, size: float = SIZE) -> str:
    """A text, cut in the middle if it is too wide: names often differ only at their ends."""
    kept = min(len(words), int(width / size / 0.32))
    shown = words
    while width_of(shown, size) > width + 0.01 and kept > 3:
        kept -= 1
        shown = f"{words[: kept - kept // 3].rstrip()}…{words[-(kept // 3) :].lstrip()}"
    return shown


def wrapped(words: str, width: float, size: float = SIZE) -> list[str]:
    lines = [""]
    for word in words.split(" "):
        if lines[-1] and width_of(f"{lines[-1]} {word}", size) > width:
            lines.append("")
        lines[-1] = f"{lines[-1]} {fitted(word, width, size)}".strip()
    return lines


def _short(value: object) -> object:
    return f"{round(value, 2):g}" if isinstance(value, float) else value
