"""Files of any kind as grids of cells. Nothing here knows what a budget is, or imports Django."""
