"""Small tools that every app uses. None of them knows a model."""
