"""Live operation: streams in, the clock, a message every second out, and the status page."""
