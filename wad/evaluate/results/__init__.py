"""A folder of results: its layout, its tables and findings, and reading it back."""

from wad.evaluate.results.reading import Results, read_campaign_table, read_frame, read_results

__all__ = ["Results", "read_campaign_table", "read_frame", "read_results"]
