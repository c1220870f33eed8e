"""Reference points and harvest rules."""
