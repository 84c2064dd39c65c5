"""Reading an L5 stream: its content, its timing and its faults."""
