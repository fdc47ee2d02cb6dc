from unbeam._checks import Flags, Floats
from unbeam._core import Context

FILLING_MAX_TILTS: int

class FillingParams:
    beamwidth: float
    cloud_width: float
    earth_radius: float
    max_correction_db: float
    grazing_db: float
    noise_db: float
    max_sigma_db: float
    dynamic_range_db: float
    pattern: int

class Cloud:
    base: float
    top: float
    top_sigma: float
    freezing_level: float
    falloff_db_per_km: float
    ground: float

def filling_correct(
    context: Context,
    params: FillingParams,
    cloud: Cloud,
    dbz: Floats,
    range_m: Floats,
    elevation: Floats,
    altitude: Floats,
    top: Floats | None,
    top_sigma: Floats | None,
    /,
) -> tuple[Floats, Floats, Flags]: ...
def filling_retrieve(
    context: Context,
    params: FillingParams,
    cloud: Cloud,
    dbz: Floats,
    range_m: Floats,
    elevation: Floats,
    altitude: Floats,
    sensitivity: Floats,
    gate_range: Floats | None,
    /,
) -> tuple[Floats, Floats, Flags, Floats, Floats]: ...
