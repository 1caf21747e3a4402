"""Sums with periods of time."""

from collections.abc import Iterable

#: From the first time up to the second.
Span = tuple[int, int]


def touching(spans: Iterable[Span], other: Span) -> list[Span]:
    """Return the spans that share some time with `other`."""
    return [(since, until) for since, until in spans if since < other[1] and until > other[0]]


def merged(spans: Iterable[Span]) -> list[Span]:
    """Return the same times as the fewest spans, in order."""
    found: list[Span] = []
    for since, until in sorted(span for span in spans if span[0] < span[1]):
        if found and since <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], until)
        else:
            found.append((since, until))
    return found


def without(spans: Iterable[Span], others: Iterable[Span]) -> list[Span]:
    """Return the parts of `spans` that lie in none of `others`."""
    found, others = [], merged(others)
    for since, until in merged(spans):
        for start, end in touching(others, (since, until)):
            found.append((since, start))
            since = end
        found.append((since, until))
    return merged(found)
