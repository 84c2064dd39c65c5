"""The L1 messages: which one goes out at each second, and what it holds."""
