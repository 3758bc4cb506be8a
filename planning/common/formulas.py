"""Users' text in a CSV file, which has no way to say that a value is text."""


def csv_safe(text: str) -> str:
    """Keeps a spreadsheet program from running the text as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if is_formula else text
