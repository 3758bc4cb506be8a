"""Systems and plans as workbooks, CSV, JSON and PDF. Nothing here imports Django."""
