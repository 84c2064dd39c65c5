"""Limits on junk in a message log, which keep the time and memory spent on it in step with a sound log's."""

from pathlib import Path

from wad_core.errors import InputError

LONGEST_LINE = 1 << 20  # characters; a crash can leave some thousands of zeros
MAX_JUNK = 100_000  # short lines, or damaged records
MAX_LINES_WITHOUT_MESSAGE = 1_000_000
MOST_LINES_PER_MESSAGE = 100  # beyond that many; a receiver's NMEA may stand between the messages
LEAST_MEAN_LINE = 32  # characters; RINEX-B has the shortest lines, with a mean of 52


class JunkLimit:
    """The count for one file, with all that is packed in it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lines = 0
        self._characters = 0
        self._messages = 0
        self._sound_records = 0
        self._damaged_records = 0

    def count_lines(self, lines: int, characters: int) -> None:
        """Count lines of text that are not blank."""
        self._lines += lines
        self._characters += characters
        if self._lines > MAX_JUNK and self._characters < LEAST_MEAN_LINE * self._lines:
            raise InputError(
                f"{self._path}: is over the limit of {MAX_JUNK:,} lines that average under "
                f"{LEAST_MEAN_LINE} characters, too short for messages. Give a message log."
            )
        if self._lines > MAX_LINES_WITHOUT_MESSAGE + MOST_LINES_PER_MESSAGE * self._messages:
            raise InputError(
                f"{self._path}: is over the limit of {MAX_LINES_WITHOUT_MESSAGE:,} lines that hold no SBAS "
                f"message, and {MOST_LINES_PER_MESSAGE} more for each message. Give a message log."
            )

    def count_messages(self, messages: int) -> None:
        """Count the messages found in lines of text."""
        self._messages += messages

    def count_record(self, sound: bool) -> None:
        """Count one record of a receiver's log."""
        self._sound_records += sound
        self._damaged_records += not sound
        if self._damaged_records > MAX_JUNK and self._damaged_records > self._sound_records:
            raise InputError(
                f"{self._path}: is over the limit of {MAX_JUNK:,} damaged records, and has fewer sound ones. "
                "Give a receiver's log as it was recorded."
            )
