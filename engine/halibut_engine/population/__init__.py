"""The equations of a fish population, each written once. They take arrays or expressions."""
