"""The assessment models. Each has its own folder, and one line in `registry`."""
