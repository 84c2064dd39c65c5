"""Building a grid algorithm's threat table from a network's own observations."""
