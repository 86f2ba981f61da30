"""Which columns each of several rows of headings spans."""

import re
from itertools import pairwise

_BROKEN_WORD = re.compile(r"(?<=[^\W\d])-\s*\n\s*(?=[a-zäöüéè])")


def paths_of(headings: list[list[str]]) -> list[tuple[str, ...]]:
    """Each column's headings. One that has others beneath it also spans the blanks to its right."""
    headings = list(headings)
    for level in reversed(range(len(headings) - 1)):
        headings[level] = _left_aligned(headings[level], headings[level + 1])
    paths = []
    spanning = [""] * len(headings)
    for own in zip(*headings, strict=True):
        path = list(own)
        for level, text in enumerate(own):
            is_above_others = any(own[level + 1 :])
            if text:
                spanning[level:] = [text * is_above_others, *[""] * (len(own) - level - 1)]
            elif is_above_others:
                path[level] = spanning[level]
        whole = (_BROKEN_WORD.sub("", text) for text in path if text)
        paths.append(tuple(" ".join(text.split()) for text in whole))
    return paths


def _left_aligned(row: list[str], below: list[str]) -> list[str]:
    """Headings that are centred or set right above like groups, moved to where these start."""
    filled = [i for i, text in enumerate(below) if text]
    lasts = {below[i]: i for i in filled}
    first = next((i for i in filled if lasts[below[i]] > i), None)
    if first is None:
        return row
    starts = [i for i in filled if below[i] == below[first]]
    groups = list(pairwise([*starts, len(row)]))
    labels = {tuple(filter(None, below[start:end])) for start, end in groups[:-1]}
    size = len(next(iter(labels)))
    last = [i for i in filled if i >= starts[-1]][:size]
    if len(labels | {tuple(below[i] for i in last)}) > 1:
        return row
    if len(last) < sum(i >= starts[-1] for i in filled) or any(row[starts[-1] : last[-1] + 1]):
        groups[-1] = starts[-1], last[-1] + 1
    if any(sum(map(bool, row[start:end])) != 1 for start, end in groups):
        return row
    aligned = list(row)
    for start, end in groups:
        aligned[start:end] = [max(row[start:end]), *[""] * (end - start - 1)]
    return aligned
