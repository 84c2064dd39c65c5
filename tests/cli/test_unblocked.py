"""Standard error that nobody takes."""

import os
import sys
import threading

from wad.cli.unblocked import unblocked_stderr


def test_lines_pass_and_a_full_or_closed_pipe_stops_nobody(monkeypatch):
    reading, writing = os.pipe()
    with open(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stderr", pipe)
        with unblocked_stderr():
            print("first", file=sys.stderr)
        assert os.read(reading, 100) == b"first\n"

        with unblocked_stderr():
            flood = threading.Thread(target=sys.stderr.write, args=["x" * 2**21], daemon=True)
            flood.start()
            flood.join(30)
            returned = not flood.is_alive()
            os.close(reading)
            print("last", file=sys.stderr, flush=True)
        assert returned
