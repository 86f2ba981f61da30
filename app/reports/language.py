"""Words and numbers in the report's four languages. The words stand in `texts/`."""

import math
import tomllib
from functools import cache
from importlib import resources
from typing import Any, Literal

LanguageCode = Literal["de", "en", "fr", "it"]
UNKNOWN = "–"


class Language:
    """Numbers are written as the Swiss locale of the language writes them."""

    def __init__(self, code: LanguageCode) -> None:
        self.code = code
        self._texts = texts_of(code)

    def __call__(self, key: str, /, **values: object) -> str:
        return self._texts[key].format(**values)

    def get(self, key: str, otherwise: str) -> str:
        return self._texts.get(key, otherwise)

    def number(self, value: float, decimals: int = 0, *, signed: bool = False) -> str:
        if not math.isfinite(value):
            return UNKNOWN
        digits = f"{abs(value):,.{decimals}f}" if abs(value) < 1e12 else f"{abs(value):.2e}"
        sign = "" if not digits.strip("0.") else "−" if value < 0 else "+" * signed
        marks = {ord(","): self("number.thousands"), ord("."): self("number.decimal")}
        return sign + digits.translate(marks)

    def percent(self, share: float, *, signed: bool = False) -> str:
        number = self.number(100 * float(share), 1, signed=signed)
        return number if number == UNKNOWN else self("number.percent", number=number)

    def change(self, before: float, after: float) -> str:
        """The change in percent, which is unknown where there was nobody."""
        return self.percent(float(after) / float(before) - 1 if before else math.nan, signed=True)

    def ages(self, first: float, stop: float) -> str:
        if stop == math.inf:
            return self("ages.open", first=int(first))
        if stop == first + 1:
            return self("ages.single", first=int(first))
        return self("ages.closed", first=int(first), last=int(stop) - 1)


@cache
def texts_of(code: LanguageCode) -> dict[str, str]:
    """A language's texts, under keys such as `pyramid.title`."""
    file = resources.files(__package__) / "texts" / f"{code}.toml"
    sections: dict[str, Any] = tomllib.loads(file.read_text(encoding="utf-8"))
    return {f"{s}.{key}": text for s, texts in sections.items() for key, text in texts.items()}


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]
