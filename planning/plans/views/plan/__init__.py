"""The pages that show and explain one plan."""
