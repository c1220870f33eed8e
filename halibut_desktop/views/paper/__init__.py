"""Making a working paper or a folder of figures."""
