"""Background work with progress and Cancel."""
