"""Threads, forks, odd machines and the layers."""
