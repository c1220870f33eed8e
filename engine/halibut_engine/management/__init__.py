"""What builds on an assessment: forecasts, harvest rules and their evaluation."""
