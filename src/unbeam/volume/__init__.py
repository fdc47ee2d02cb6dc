"""The corrections on an xarray DataTree in xradar's model."""
