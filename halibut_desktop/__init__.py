"""The Halibut Desktop application. All of it is private; scripts use `halibut_engine`."""
