"""A run's page, its settings, and starting it."""
