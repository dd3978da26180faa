"""Power studies, and slices of the validation."""
