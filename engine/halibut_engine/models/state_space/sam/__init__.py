"""The model of SAM (Nielsen and Berg 2014), as other terms for the same engine."""
