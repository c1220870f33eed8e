"""A project, its edits, and running its runs."""
