"""Model M1 of Regular et al. (2017), and S1, which adds two areas."""
