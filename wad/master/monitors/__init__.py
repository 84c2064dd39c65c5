"""The fault monitors, one in each file."""
