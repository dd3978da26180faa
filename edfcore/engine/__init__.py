"""The statistics T_H of points in the unit cube, on plain arrays."""
