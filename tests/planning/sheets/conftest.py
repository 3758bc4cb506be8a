from tests.planning.sheets.files import convert  # noqa: F401
