"""The tools of a strategy evaluation."""
