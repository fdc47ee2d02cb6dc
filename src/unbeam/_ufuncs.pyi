import numpy as np

EARTH_RADIUS: float
PATTERNS: dict[str, int]

radar_constant: np.ufunc
reflectivity: np.ufunc
received_power: np.ufunc
beam_height: np.ufunc
filling_vertical: np.ufunc
filling_horizontal: np.ufunc
