"""Tables of what was broadcast about each item (a satellite, a grid point), searchable by time.

They are immutable, so that a store is copied by reference.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wad_core.arrays import Bools, Ints

Columns: TypeAlias = dict[str, NDArray[Any]]  # always with "sent_s", the T of the message

NOTHING = 0  # the row that stands for "never received": sent at time 0, all values zero
_TIME_BITS = 34
_KEPT_ROWS = 3  # per item, however old: the latest, the one before, and its partner for a range rate


@dataclass(frozen=True)
class ItemHistory:
    """Rows sorted by item, then by the second from which a user knows them."""

    key: Ints
    columns: Columns

    @classmethod
    def like(cls, columns: Columns) -> "ItemHistory":
        """The table with such columns and no data."""
        return cls(
            np.array([-1]), {name: np.zeros((1, *c.shape[1:]), c.dtype) for name, c in columns.items()}
        )

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    @property
    def items(self) -> Ints:
        """Each row's item; -1 for NOTHING."""
        return self.key >> _TIME_BITS

    def added(self, item: ArrayLike, columns: Columns, known_s: Ints | None = None) -> "ItemHistory":
        """With more rows, in time order. `known_s` is later than "sent_s" for data that awaited a mask."""
        if not len(columns["sent_s"]):
            return self
        key = np.concatenate([self.key, _key(item, columns["sent_s"] if known_s is None else known_s)])
        joined = {name: np.concatenate([old, columns[name]]) for name, old in self.columns.items()}
        merged = ItemHistory(key, joined)._rows(np.argsort(key, kind="stable"))
        if known_s is None:
            return merged
        sent = _key(merged.items, merged["sent_s"])  # a late arrival must not displace newer data
        return merged._rows(np.flatnonzero(sent == np.maximum.accumulate(sent)))

    def since(self, time_s: float) -> "ItemHistory":
        """Without the rows that were long superseded by that time."""
        keep = np.ones(len(self.key), bool)
        later = self.key[_KEPT_ROWS:]
        keep[1:-_KEPT_ROWS] = (later > _key(self.items[:-_KEPT_ROWS], max(int(time_s), 0)))[1:]
        return self if keep.all() else self._rows(np.flatnonzero(keep))

    def latest(self, item: ArrayLike, known_s: ArrayLike) -> Ints:
        """The row of each item that was the last one known at each second."""
        asked = _key(item, known_s)
        # Epochs come first, but the search is much faster when it runs through each item's times in turn.
        rows = np.searchsorted(self.key, asked.T, side="right").T - 1
        return np.ascontiguousarray(self._of_item(rows, item))

    def following(self, item: Ints, known_s: Ints) -> Ints:
        """The first row of each item that is known after each second."""
        rows = np.searchsorted(self.key, _key(item, known_s), side="right")
        return self._of_item(np.where(rows < len(self.key), rows, NOTHING), item)

    def first_sent(self, item: Ints, from_s: Ints) -> Ints:
        """Where each item's rows sent from that second on begin, or would begin."""
        return np.searchsorted(_key(self.items, self["sent_s"]), _key(item, from_s))

    def previous(self, rows: Ints, steps: int = 1) -> Ints:
        """The rows of the same items so many messages earlier."""
        return self._of_item(np.maximum(rows - steps, 0), self.key[rows] >> _TIME_BITS) if steps else rows

    def last_flagged(self, flags: Bools, rows: Ints) -> Ints:
        """The last row of the same item, up to each of these, whose flag is set."""
        last = np.maximum.accumulate(np.where(flags, np.arange(len(flags)), NOTHING))
        return self._of_item(last[rows], self.key[rows] >> _TIME_BITS)

    def _of_item(self, rows: Ints, item: ArrayLike) -> Ints:
        return np.asarray(rows * (self.key[rows] >> _TIME_BITS == item))

    def _rows(self, rows: Ints) -> "ItemHistory":
        return ItemHistory(
            self.key[rows], {name: column.take(rows, 0) for name, column in self.columns.items()}
        )


@dataclass(frozen=True)
class MaskedHistory:
    """An ItemHistory of data that name their items by position in a mask, and the data whose mask is awaited.

    Messages come as "sent_s" and "issue" (message,), "position" (message, entry), and values with the
    same two axes. Masks are a ItemHistory by issue, whose "members" give the item at each position, or -1.
    """

    history: ItemHistory
    waiting: Columns

    @classmethod
    def like(cls, messages: Columns) -> "MaskedHistory":
        """The table for such messages, with no data."""
        entries = _entries(messages, np.zeros(messages["position"].shape, bool))
        return cls(ItemHistory.like(entries), {name: column[:0] for name, column in messages.items()})

    def added(
        self,
        messages: Columns,
        masks: ItemHistory,
        timeout_s: float,
        now_s: int,
        amend: Callable[[Columns, Bools], Columns] | None = None,
    ) -> "MaskedHistory":
        """With more messages, in time order. `amend` sees them with the entries that name an item."""
        if len(self.waiting["sent_s"]):
            messages = {name: np.concatenate([old, messages[name]]) for name, old in self.waiting.items()}
        issue = messages["issue"]
        sent_s = messages["sent_s"]
        if not len(sent_s):
            return self
        mask = masks.latest(issue, sent_s)
        early = sent_s - masks["sent_s"][mask] > timeout_s
        mask[early] = masks.following(issue[early], sent_s[early])
        mask_s = masks["sent_s"][mask]
        matched = (mask != NOTHING) & (mask_s - sent_s <= timeout_s)
        item = masks["members"][mask[:, None], messages["position"]]
        named = matched[:, None] & (item >= 0)
        known_s = (
            np.repeat(np.maximum(sent_s, mask_s), named.sum(axis=1)) if (early & matched).any() else None
        )
        entries = _entries(amend(messages, named) if amend else messages, named)
        waiting = np.flatnonzero((mask == NOTHING) & (now_s - sent_s < timeout_s))
        return MaskedHistory(
            self.history.added(item[named], entries, known_s),
            {name: column[waiting] for name, column in messages.items()},
        )

    def since(self, time_s: float) -> "MaskedHistory":
        """Without the rows that were long superseded by that time."""
        return MaskedHistory(self.history.since(time_s), self.waiting)


def _entries(messages: Columns, named: Bools) -> Columns:
    """One row for each named entry; a value of the whole message is repeated."""
    flat = np.flatnonzero(named)
    message = flat // named.shape[1]
    return {
        name: column[message] if column.ndim == 1 else column.reshape(-1, *column.shape[2:]).take(flat, 0)
        for name, column in messages.items()
        if name not in ("issue", "position")
    }


def _key(item: ArrayLike, time_s: ArrayLike) -> Ints:
    return np.asarray((np.asarray(item, np.int64) << _TIME_BITS) + np.asarray(time_s))
