"""Stock tables with their years, ages and units."""
