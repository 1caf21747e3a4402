"""A block of delimited text cut into cells, and its plain numbers parsed, by array operations.

This takes less time than importing pandas, and unlike a general parser it keeps each row's line
number and width, and hands over just the cells that are not plain numbers.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints, Mask
from ..text.document import TextBlock
from ..timestamps.parsing import Texts
from .table_detection import join_wrapped, spaces_to_tabs

Bytes = NDArray[np.uint8]

#: A cell is cut to this many bytes, which no number or stamp reaches.
WIDEST_CELL = 200
# Up to this many digits, an integer and a power of ten are exact, so their ratio is what
# `float` gives.
_EXACT_DIGITS = 15
_POWERS = 10.0 ** np.arange(_EXACT_DIGITS + 3)
_NEWLINE, _QUOTE, _SPACE = b'\n" '


@dataclass(frozen=True)
class Grid:
    data: Bytes
    #: Where each cell starts and ends, without its padding and quotes.
    starts: Ints
    ends: Ints
    #: For each row: its first cell, its number of cells, and its line in the file.
    first: Ints
    width: Ints
    line: Ints

    def __len__(self) -> int:
        return len(self.first)

    def take(self, rows: Mask | Ints | slice) -> "Grid":
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        return replace(self, first=self.first[rows], width=self.width[rows], line=self.line[rows])

    def row(self, row: int) -> list[str]:
        cells = slice(self.first[row], self.first[row] + self.width[row])
        return [
            self.data[start:end].tobytes().decode(errors="replace").replace('""', '"')
            for start, end in zip(self.starts[cells], self.ends[cells], strict=True)
        ]

    def filled_beyond(self, width: int) -> Mask:
        """Mark the rows that have something in a cell past the first `width`."""
        over = self.width > width
        if over.any():
            total = np.concatenate(([0], np.cumsum(self.ends > self.starts)))
            first = self.first[over]
            over[over] = total[first + self.width[over]] > total[first + width]
        return over

    def _cut(self, column: int, most: int) -> tuple[Bytes, Ints]:
        cell = self.first + np.minimum(column, self.width - 1)
        start = self.starts[cell]
        length = np.where(column < self.width, self.ends[cell] - start, 0)
        size = min(int(length.max(initial=1)), most)
        # An item for each byte onwards, so that numpy copies each cell in one step.
        items = np.ndarray(len(self.data) - size + 1, f"V{size}", self.data, strides=(1,))
        return items[start].view(np.uint8).reshape(-1, size), length

    def texts(self, column: int) -> Texts:
        codes, length = self._cut(column, WIDEST_CELL)
        size = codes.shape[1]
        if (length < size).any():
            codes *= np.arange(size) < length[:, None]
        return codes.view(f"S{size}").ravel()

    def matches(self, column: int, words: Iterable[bytes]) -> Iterator[Mask]:
        """Mark the cells that equal each word. Eight bytes at a time beats comparing texts."""
        texts = self.texts(column)
        size = -(-texts.itemsize // 8) * 8
        parts = texts.astype(f"S{size}").view(np.uint64).reshape(-1, size // 8).T.copy()
        for word in words:
            wanted = np.array([word], f"S{size}").view(np.uint64)
            yield (parts == wanted[:, None]).all(axis=0) & (len(word) <= size)

    def numbers(self, column: int, mark: str) -> tuple[Floats, Mask]:
        """Parse cells like -12.5. Return NaN for the rest, and mark those that are not empty."""
        codes, length = self._cut(column, _EXACT_DIGITS + 2)
        codes = np.ascontiguousarray(codes.T)
        live = np.arange(len(codes), dtype=np.uint8)[:, None] < length.clip(max=99).astype(np.uint8)
        digit = codes - np.uint8(48)
        is_digit, is_mark = (digit < 10) & live, (codes == ord(mark)) & live
        digit *= is_digit
        scale = is_digit * np.uint8(9) + np.uint8(1)
        whole, decimals = np.zeros(len(length)), np.zeros(len(length), np.uint8)
        marks = decimals.copy()
        for place in range(len(codes)):
            whole *= scale[place]
            whole += digit[place]
            marks += is_mark[place]
            decimals += is_digit[place] * marks
        negative, digits = codes[0] == ord("-"), is_digit.sum(0, dtype=np.uint8)
        plain = (digits + marks + negative == length) & (marks <= 1)
        plain &= (digits > 0) & (digits <= _EXACT_DIGITS)
        whole /= _POWERS[decimals * plain]
        np.negative(whole, out=whole, where=negative)
        whole[~plain] = np.nan
        return whole, ~plain & (length > 0)


def make_grid(block: TextBlock, separator: str) -> Grid:
    """Cut a block into cells. Rows with nothing in them are left out."""
    text = block.text.removesuffix("\n")
    if separator == " ":
        text, separator = spaces_to_tabs(text), "\t"
    data, quoted = _encode(text), '"' in text
    if quoted and _quotes_by_line(data)[1].any():
        data = _encode("\n".join(join_wrapped(text.split("\n"))))
    ends = np.flatnonzero((data == ord(separator)) | (data == _NEWLINE))
    if quoted:
        ends = ends[~_within_quotes(data, ends)]
    starts = np.concatenate(([0], ends[:-1] + 1))
    last = np.flatnonzero(data[ends] == _NEWLINE)
    width = np.diff(last, prepend=-1)
    first = last - width + 1
    for padding in (_SPACE, _QUOTE, _SPACE):
        if chr(padding) in text:
            _trim(data, starts, ends, padding)
    grid = Grid(
        data=data,
        starts=starts,
        ends=ends,
        first=first,
        width=width,
        line=np.arange(len(first)) + block.first_line,
    )
    filled = ends > starts
    return grid if filled[first].all() else grid.take(np.logical_or.reduceat(filled, first))


def _encode(text: str) -> Bytes:
    return np.frombuffer(text.encode(errors="replace") + b"\n" + bytes(WIDEST_CELL), np.uint8)


def _quotes_by_line(data: Bytes) -> tuple[Ints, Mask]:
    """Return the places of the quotes, and mark the lines that hold an odd number."""
    quotes = np.flatnonzero(data == _QUOTE)
    reached = quotes.searchsorted(np.flatnonzero(data == _NEWLINE))
    return quotes, np.diff(reached, prepend=0) % 2 == 1


def _within_quotes(data: Bytes, places: Ints) -> Mask:
    """Mark quoted separators. A line with a stray quote, such as 3" pipe, has none."""
    quotes, odd = _quotes_by_line(data)
    if odd.any():
        quotes = quotes[~odd[np.flatnonzero(data == _NEWLINE).searchsorted(quotes)]]
    return quotes.searchsorted(places) % 2 == 1


def _trim(data: Bytes, starts: Ints, ends: Ints, padding: int) -> None:
    for edge, look, step in ((starts, 0, 1), (ends, -1, -1)):
        cells = np.flatnonzero(data[edge + look] == padding)
        while len(cells := cells[starts[cells] < ends[cells]]):
            edge[cells] += step
            if padding == _QUOTE:
                break
            cells = cells[data[edge[cells] + look] == padding]
