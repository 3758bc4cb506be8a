"""A system as a workbook that people edit and bring back. Nothing here imports Django."""
