"""Figures of forecasts and simulations."""
