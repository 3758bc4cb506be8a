"""Writing workbooks. Nothing here imports Django."""
