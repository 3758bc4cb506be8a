"""Integer programs on HiGHS, whose floating-point answers are refined and bounded in exact arithmetic."""
