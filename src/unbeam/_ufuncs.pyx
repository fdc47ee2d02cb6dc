"""NumPy ufuncs on the scalar functions of the core. unbeam.filling checks their input."""

cimport cython


cdef extern from "unbeam/radar.h" nogil:
    const double UNBEAM_EARTH_RADIUS
    enum:
        UNBEAM_PATTERN_GAUSSIAN
        UNBEAM_PATTERN_BOX
    double unbeam_radar_constant(double, double, double, double, double, double, int)
    double unbeam_reflectivity(double, double, double, double)
    double unbeam_received_power(double, double, double, double)
    double unbeam_beam_height(double, double, double, double)
    double unbeam_filling_vertical(
        double, double, double, double, double, double, double, double, int
    )
    double unbeam_filling_horizontal(double, double, double, int)


EARTH_RADIUS = UNBEAM_EARTH_RADIUS
PATTERNS = {"gaussian": UNBEAM_PATTERN_GAUSSIAN, "box": UNBEAM_PATTERN_BOX}


@cython.ufunc
cdef double radar_constant(
    double wavelength, double peak_power, double gain_db, double pulse_width,
    double horizontal_beamwidth, double vertical_beamwidth, int pattern,
) noexcept nogil:
    return unbeam_radar_constant(
        wavelength, peak_power, gain_db, pulse_width, horizontal_beamwidth, vertical_beamwidth,
        pattern,
    )


@cython.ufunc
cdef double reflectivity(
    double power, double range_m, double constant_db, double filling
) noexcept nogil:
    return unbeam_reflectivity(power, range_m, constant_db, filling)


@cython.ufunc
cdef double received_power(
    double dbz, double range_m, double constant_db, double filling
) noexcept nogil:
    return unbeam_received_power(dbz, range_m, constant_db, filling)


@cython.ufunc
cdef double beam_height(
    double range_m, double elevation, double altitude, double earth_radius
) noexcept nogil:
    return unbeam_beam_height(range_m, elevation, altitude, earth_radius)


@cython.ufunc
cdef double filling_vertical(
    double range_m, double elevation, double altitude, double beamwidth, double base, double top,
    double ground, double earth_radius, int pattern,
) noexcept nogil:
    return unbeam_filling_vertical(
        range_m, elevation, altitude, beamwidth, base, top, ground, earth_radius, pattern
    )


@cython.ufunc
cdef double filling_horizontal(
    double range_m, double beamwidth, double width, int pattern
) noexcept nogil:
    return unbeam_filling_horizontal(range_m, beamwidth, width, pattern)
