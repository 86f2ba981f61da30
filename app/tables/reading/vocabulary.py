"""Look headings and labels up in vocabulary.toml."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib import resources

from app.tables.catalogue import column_named

_LONGEST_TEXT = 400
_FOOTNOTE = re.compile(r"(\s*+(\(\d\)|\[\d\]|[¹²³⁴-⁹]++[)⁾]?|\*++))++$")
# The e of `Maenner` and `Zuerich`, but not that of `Frauen` or `value`.
_UMLAUT = re.compile(r"(?<=[ao])e(?!ff)|(?<=u)(?<![aeq]u)e(?!s?\b)")
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-") | {"_": " ", "’": "'", "\u00ad": ""})
MULTIPLES = {"thousands": 1e3, "millions": 1e6}
"""The keys of [scales] that are units of counts. The others are those of rates."""


def without_footnote(text: str) -> str:
    """`Ausländer 1)` and `Ausländer¹` as `Ausländer`."""
    text = text[:_LONGEST_TEXT].strip()
    if text.count(")") > text.count("(") and not text.startswith("["):
        text = re.sub(r"\s*\d\)", "", text)
    return _FOOTNOTE.sub("", text) or text


def folded(text: str) -> str:
    """Text in lower case, without accents or footnote marks, but with its punctuation."""
    letters = unicodedata.normalize("NFKD", without_footnote(text).translate(_DASHES))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(_UMLAUT.sub("", bare.casefold()).split())


def plain(text: str) -> str:
    """Text as the vocabulary spells it."""
    return _plain(text[:_LONGEST_TEXT])


@lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    spaced = re.sub(
        r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]V)(?=[A-Z])|(?<=[a-z])(?=V[A-Z])", " ", text
    )
    return " ".join(re.findall(r"\w+|[%‰]", folded(spaced)))


@cache
def section(name: str) -> dict[str, re.Pattern[str]]:
    """The entries of one section, each as one expression."""
    patterns = {}
    for key, alternatives in _entries()[name].items():
        pattern = "|".join(alternatives).replace("N", r"(\d{1,3})")
        pattern = pattern.replace("@population", _entries()["measures"]["population"][0])
        pattern = pattern.replace("@month", _entries()["years"]["month"][0])
        patterns[key] = re.compile(rf"(?<!\w)(?:{pattern})(?!\w)")
    return patterns


@cache
def _entries() -> dict[str, dict[str, list[str]]]:
    source = resources.files(__package__).joinpath("vocabulary.toml")
    return tomllib.loads(source.read_text(encoding="utf-8"))


def look_up(name: str, text: str) -> str | None:
    """The entry of a section that is the whole text, a trailing footnote digit aside."""
    for attempt in dict.fromkeys([text, re.sub(r"(?<=[^\W\d]{3}) [1-9]$", "", text)]):
        words = plain(attempt)
        for key, pattern in section(name).items():
            if pattern.fullmatch(words):
                return key
    return None


def is_word(key: str, text: str) -> bool:
    return bool(section("words")[key].fullmatch(plain(text)))


def mentions(key: str, *texts: str) -> bool:
    return any(section("mentions")[key].search(plain(text)) for text in texts)


def is_total(label: str) -> bool:
    """`Total`, or STAT-TAB's `Geschlecht - Total`."""
    return is_word("total", re.split(r"\s[-–—]\s", label)[-1])


def role_named(heading: str) -> str | None:
    """The dimension that a heading names, or another key of [headings]."""
    if column := column_named(heading):
        return None if column.is_value else column.name
    if is_total(heading):
        return None
    first_part = heading.partition("\\")[0]
    for text in dict.fromkeys([first_part, re.sub(r"[(\[].*", "", first_part)]):
        words = plain(text).split()
        while words:
            if role := look_up("headings", " ".join(words)):
                return role
            if not is_word("label", words[-1]) and not is_word("code", words[-1]):
                break
            words.pop()
    return None


def names_codes(heading: str) -> bool:
    """Whether a heading is like `SexId` or `Gemeinde-Nr.`."""
    return any(is_word("code", word) for word in plain(heading).split())


def scale_of(text: str) -> str | None:
    """The key of [scales] that a text mentions."""
    words = plain(text)
    return next((key for key, pattern in section("scales").items() if pattern.search(words)), None)


def is_relative(scale: str | None) -> bool:
    """Whether a scale is one of shares or rates."""
    return scale is not None and scale not in MULTIPLES


def without_scale(text: str) -> str:
    words = plain(text)
    for pattern in section("scales").values():
        words = pattern.sub("", words)
    return " ".join(words.split())


def measure_named(text: str) -> str | None:
    """The column of values, or the key of [measures], that a heading or label names."""
    if column := column_named(text):
        return column.name if column.is_value else None
    if symbol := next((k for k, texts in _entries()["symbols"].items() if text in texts), None):
        return symbol
    symbol_after = re.search(r"\((n?\w ?x)\)$", text)
    if named := look_up("measures", text) or (symbol_after and measure_named(symbol_after[1])):
        return named
    words = section("words")["at_age"].sub("", without_scale(text)).strip()
    if (column := column_named(words)) and column.is_value and words != "n":
        return column.name
    words = re.sub(r"^(anzahl|nombre de?|numero di|number of) | (total|totale)$", "", words)
    if found := look_up("measures", words):
        return found
    head, *breakdown = section("mentions")["breakdown"].split(words)
    return look_up("measures", head) if breakdown and mentions("age", *breakdown) else None


def canton_code(label: str) -> str | None:
    """`BE` for `Bern / Berne`, `Kanton Bern`, `CH021` and `BE`."""
    if label.upper() in section("cantons"):
        return label.upper()
    name = re.sub(r"^(kanton|canton|cantone|kt)( (de|du|des|d|of|di|del|dei))? ", "", plain(label))
    whole = next((c for c, names in section("cantons").items() if names.fullmatch(name)), None)
    if whole or " / " not in label:
        return whole
    codes = {canton_code(part) for part in label[:_LONGEST_TEXT].split(" / ")}
    return codes.pop() if len(codes) == 1 else None
