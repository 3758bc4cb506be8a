"""The budget grid's page and dialogs."""
