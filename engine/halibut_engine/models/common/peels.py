"""The conventions of a retrospective. A model offers them as settings, and diagnostics obey."""

PEELS, RHO_YEAR = "peels", "rho_year"  # the settings' keys
SAME_YEARS, OWN_YEARS = "same years", "each fleet's own"
LAST_MODEL_YEAR, LAST_CATCH_YEAR = "last model year", "last catch year"
