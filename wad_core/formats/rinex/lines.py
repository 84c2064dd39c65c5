"""A piece of fixed-width text as arrays, so that a column of all its lines is read at once."""

import re
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wad_core.arrays import Bools, Floats, Ints

FIELD = 16  # an observation: F14.3, then a digit each for loss of lock and signal strength
BLANK = ord(" ")

_ZERO = np.uint8(ord("0"))
_WEIGHTS = np.array([*10.0 ** np.arange(12, 2, -1), 0, 100, 10, 1, 0, 0])
_IS_MARK = ~np.isin(np.arange(256), list(b" \t\r\n\x00\x1a"))
_OTHER_DECIMAL = re.compile(rb" *[-+]?\d*\.\d+")
# One bit a character, the first highest.
_WHOLE, _POINT, _FRACTION, _VALUE = 0xFFC0, 0x0020, 0x001C, 0xFFFC


class Lines:
    """The lines of some bytes. `first_number` is the first one's number in its file.

    In columns and observations, a decimal comma reads as a point.
    """

    def __init__(self, content: bytes, first_number: int) -> None:
        self.content, self.first_number = content, first_number
        self._bytes = np.frombuffer(with_points(content) + b" " * FIELD, np.uint8)
        ends = np.flatnonzero(self._bytes == ord("\n"))
        if not content.endswith(b"\n"):
            ends = np.append(ends, len(content))
        self.starts = np.concatenate([[0], ends[:-1] + 1])
        for _ in range(2):  # a second transfer in text mode doubles the carriage returns
            ends = ends - ((self._bytes[ends - 1] == ord("\r")) & (ends > self.starts))
        self.lengths = ends - self.starts

    def __len__(self) -> int:
        return len(self.starts)

    def text(self, row: int) -> bytes:
        """One line, without its end."""
        start = self.starts[row]
        return self.content[start : start + self.lengths[row]]

    def filled(self, rows: Ints) -> Bools:
        """Which of the rows hold anything but blanks and padding."""
        if not len(rows):
            return np.zeros(0, dtype=bool)
        return self._filled[rows]

    @cached_property
    def _filled(self) -> Bools:
        filled: Bools = np.logical_or.reduceat(_IS_MARK[self._bytes], self.starts)
        return filled

    def column(self, column: int | Ints, rows: Ints | slice = slice(None)) -> NDArray[np.uint8]:
        """One character of each of the rows; a blank beyond a line's end."""
        return self._bytes[np.where(column < self.lengths[rows], self.starts[rows] + column, -1)]

    def satellites(self, column: int | Ints, rows: Ints) -> tuple[NDArray[np.uint8], Ints]:
        """System letter and number of names such as G07, `G 7` and ` 7`; number -1 if it is none."""
        letter, tens, units = (self.column(column + k, rows) for k in range(3))
        tens, units = np.where(tens == BLANK, _ZERO, tens) - _ZERO, units - _ZERO
        named = (tens < 10) & (units < 10) & (is_capital(letter) | (letter == BLANK))
        return letter, np.where(named, tens.astype(np.int64) * 10 + units, -1)

    def observations(self, column: int, rows: Ints) -> tuple[Floats, Bools, Bools]:
        """The field at a column: its value (NaN if blank or 0), bit 0 of its LLI, and if it is not F14.3.

        Such a field is NaN too, unless it is a number with other decimals.
        """
        room = self.lengths[rows] - column
        windows = np.ndarray(len(self._bytes) - FIELD + 1, f"V{FIELD}", self._bytes, strides=(1,))
        text = windows[np.where(room > 0, self.starts[rows] + column, -1)].view(np.uint8).reshape(-1, FIELD)
        digits = text - _ZERO
        is_digit = digits < 10
        digits *= is_digit
        within = (0xFFFF0000 >> np.clip(room, 0, FIELD)).astype(np.uint16)
        digit, minus, point = (_bits(m) & within for m in (is_digit, text == ord("-"), text == ord(".")))
        filled = _bits(text != BLANK) & within & _VALUE
        whole = (digit & _WHOLE) >> 6
        sign = (minus & _VALUE).astype(np.int64)
        regular = (whole & (whole + 1) == 0) & ((sign == 0) | (sign == (whole.astype(np.int64) + 1) << 6))
        regular &= (digit & _FRACTION == _FRACTION) & (point & _VALUE == _POINT)
        regular &= filled == (digit | minus | point) & _VALUE
        values = np.where(regular, digits.astype(float) @ _WEIGHTS / np.where(sign, -1000, 1000), np.nan)
        garbled = ~regular & (filled != 0)
        for k in np.flatnonzero(garbled & (room >= FIELD - 2)):
            if _OTHER_DECIMAL.fullmatch(word := text[k, : FIELD - 2].tobytes()):
                values[k] = float(word)
        garbled &= values != 0
        values[values == 0] = np.nan
        return values, (digits[:, FIELD - 2] & 1 == 1) & (room > FIELD - 2), garbled


def with_points(text: bytes) -> bytes:
    """Records with decimal commas, as a program in such a locale writes them, made standard."""
    return text.replace(b",", b".")


def is_capital(characters: NDArray[np.uint8]) -> Bools:
    """Which characters are A to Z."""
    return (characters >= ord("A")) & (characters <= ord("Z"))


def _bits(mask: Bools) -> NDArray[np.uint16]:
    return np.packbits(mask.reshape(-1)).view(">u2").astype(np.uint16)
