"""What each figure and result page shows, as plain data. Nothing here knows a widget."""
