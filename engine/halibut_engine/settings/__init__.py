"""Settings as typed data. The form, `--set`, the saved file and the sheets are made from them."""
