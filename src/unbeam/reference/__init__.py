"""The methods in plain NumPy and SciPy: the specification that the core is tested against."""
