"""The budget grid: what it shows, and what typing in it does."""
