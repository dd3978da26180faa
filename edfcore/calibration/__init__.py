"""From statistics to p-values, on plain arrays."""
