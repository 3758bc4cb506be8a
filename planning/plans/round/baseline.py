"""Import `planning.plans.baseline`, which lies below the grid, the reasons and the round."""
