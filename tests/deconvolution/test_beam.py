import numpy as np
import pytest
from scipy.special import j1

from unbeam import Beam, InputError

ANGLES = np.arange(-30, 31) / 10
GAINS = np.round(-12.0412 * (ANGLES / 1.2) ** 2, 3)  # a Gaussian beam of 1.2°


def table(row="{},{}", head="angle,gain\n", decimal="."):
    cells = [
        [str(x).replace(".", decimal) for x in pair] for pair in zip(ANGLES, GAINS, strict=True)
    ]
    return head + "".join(row.format(*pair) + "\n" for pair in cells)


def test_dish_kernel_is_the_airy_pattern_summed_across_the_scan():
    kernel = Beam.dish(1.0).kernel(0.1)
    along = (np.arange(len(kernel)) - len(kernel) // 2) * 0.1
    radius = np.hypot(along[:, None], np.arange(0.005, 8, 0.01))
    u = 1.61634 * np.sin(np.radians(radius)) / np.sin(np.radians(0.5))
    expected = ((2 * j1(u) / u) ** 4).sum(axis=1)
    np.testing.assert_allclose(kernel, expected / expected.sum(), rtol=2e-3, atol=1e-7)


def test_dish_passes_no_period_under_half_a_beamwidth():
    passed = Beam.dish(2.0).response(2 * np.array([0.45, 0.6, 0.8, 1.0, 2.0]))
    np.testing.assert_allclose(passed, [0, 0.0027, 0.061, 0.180, 0.666], rtol=0.01, atol=1e-4)


@pytest.mark.parametrize(("two_way", "smear"), [(True, 0), (False, 0), (True, 0.8)])
def test_variances_of_pattern_and_smear_add(two_way, smear):
    kernel = Beam.gaussian(1.0, two_way=two_way, smear=smear).kernel(0.02)
    variance = kernel @ ((np.arange(len(kernel)) - len(kernel) // 2) * 0.02) ** 2
    assert variance == pytest.approx(1 / (8 * np.log(2)) / (1 + two_way) + smear**2 / 12, rel=2e-3)


def test_dish_from_its_size():
    beam = Beam.dish(diameter=4.2, wavelength=0.053)
    assert beam.width == pytest.approx(np.degrees(1.029 * 0.053 / 4.2), rel=1e-3)
    assert beam.gain(beam.width / 2) == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize(
    ("angle", "gain"),
    [
        (ANGLES, GAINS + 45),
        (ANGLES[::-3] + 90, GAINS[::-3]),
        (ANGLES[30:], GAINS[30:]),
        (ANGLES % 360, GAINS),
    ],
    ids=["in dBi", "coarse, reversed and off axis", "half", "across north"],
)
def test_table_gives_the_beam_that_it_was_taken_from(angle, gain):
    beam = Beam.from_table(angle, gain)
    assert beam.width == pytest.approx(1.2, rel=5e-3)
    periods = [1, 2, 4]
    np.testing.assert_allclose(
        beam.response(periods), Beam.gaussian(1.2).response(periods), atol=4e-3
    )


@pytest.mark.parametrize(
    "content",
    [
        table(head="frequency,5.6\n").encode() + b"peak,45\n",
        table(head="Antenna 7, measured 2024\n\nangle,gain\n").encode("utf-8-sig"),
        table("{};{}", "Winkel (°);Gewinn (dB)\n", ",").replace("\n", "\r\n").encode("cp1252"),
        table('"{}","{}"', decimal=",").encode(),
        table("{}\t{}", "angle\tgain\n").encode("utf-16"),
        table(head="天线方向图\n角度,增益\n").encode("gbk"),
        table("{1},{0}", "gain_db,angle_deg\n").encode(),
        table("5.6,{},{}", "frequency,angle,gain\n").encode(),
        table("  {}   {}", "# a comment\n").replace("-", "−").encode(),
    ],
    ids=range(9),
)
def test_table_as_people_save_it(tmp_path, content):
    (tmp_path / "antenna.csv").write_bytes(content)
    kernel = Beam.from_csv(tmp_path / "antenna.csv").kernel(0.1)
    np.testing.assert_array_equal(kernel, Beam.from_table(ANGLES, GAINS).kernel(0.1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "No line has two numbers"),
        (table(head="", decimal=","), "decimal commas"),
        (table().replace("\n1.0,", "\n1.o,"), "Line 42 has '1.o'"),
        (table().replace("\n-3.0,", "\n#N/A,"), "Line 2 has '#n/a'"),
        (table().replace("\n3.0,", "\n,"), "Line 62 has ''"),
        ("0,1\n0.5,0.5\n1,0.06\n", "looks linear"),
        ("-0.1,-0.1\n0,0\n0.1,-0.1\n", "does not fall 3 dB"),
    ],
    ids=range(7),
)
def test_bad_table_names_the_file_and_the_cause(tmp_path, text, cause):
    (tmp_path / "antenna.csv").write_text(text)
    with pytest.raises(InputError, match=rf"antenna\.csv: .*{cause}"):
        Beam.from_csv(tmp_path / "antenna.csv")


@pytest.mark.parametrize(
    "arguments",
    [{}, {"width": 0}, {"width": np.nan}, {"diameter": 1}, {"diameter": 4.2, "wavelength": 5.3}],
)
def test_bad_dish_is_refused(arguments):
    with pytest.raises(InputError, match=r"[gG]ive"):
        Beam.dish(**arguments)
