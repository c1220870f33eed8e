"""The project file, as a zip or a folder."""
