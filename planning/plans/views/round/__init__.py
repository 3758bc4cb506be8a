"""The pages of the round, of change requests and of approval."""
