"""Showing, copying and saving one figure, table or report."""
