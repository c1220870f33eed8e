"""The Help menu: the manual, the self-test, and About."""
