"""The filters: inter-frequency biases, orbits, and each epoch's clocks."""
