"""What makes one plan better than another, and how the best is found on a network or on HiGHS."""
