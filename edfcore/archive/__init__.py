"""Any Dataset as a sealed netCDF file, and back. It knows nothing of what the Dataset holds."""
