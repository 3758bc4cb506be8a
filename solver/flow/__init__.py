"""The reduction to a network, and minimum-cost circulations on it."""
