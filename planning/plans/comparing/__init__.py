"""Two plans of one system side by side: their inputs and their allocations."""
