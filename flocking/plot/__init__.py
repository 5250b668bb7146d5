"""Figures and animations from results."""
