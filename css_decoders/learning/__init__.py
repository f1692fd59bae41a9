"""Fitting the rates of a Stim error model to recorded shots."""
