"""An evaluation's settings, and the operating models that are made from them."""
