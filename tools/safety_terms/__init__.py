"""The safety terms of wad, and a check that a test fails when any one of them is removed."""
