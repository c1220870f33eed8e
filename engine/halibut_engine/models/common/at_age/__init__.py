"""What the VPAs and the separable models share: settings, inputs, estimation and tables."""
