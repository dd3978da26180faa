"""Screening a sample by how its rows came about."""
