"""Streams in: their addresses, and a client for NTRIP and plain TCP that never gives up."""
