"""5G's own speeds, and the units in which they are shown."""

import math

import pytest

import rcof
from rcof.options.carrier import _RESOURCE_BLOCKS, check_carrier
from rcof.report.comparison import comparison_text
from rcof.report.latex import to_latex
from rcof.report.latex_compact import to_compact_latex

MODEL = "rayleigh:users=2:antennas=4"
NR = {"bandwidth_mhz": 100, "subcarrier_khz": 30, "trials": 3}


def test_four_antennas_of_nine_bits_need_the_standard_s_payload():
    """A slot of 0.5 ms has 14 symbols of 273 blocks, each of 28 bytes."""
    row = rcof.compare(MODEL, "mr", snr_db=9, fronthaul=4 * (18 + 2 / 3), **NR).iloc[0]
    assert row.fronthaul_gbps == pytest.approx(4 * 273 * 28 * 8 * 14 * 2000 / 1e9, rel=1e-12)
    assert round(row.fronthaul_gbps, 3) == 6.849


def test_every_carrier_leaves_a_guard_band():
    for khz, widths in _RESOURCE_BLOCKS.items():
        for mhz in widths:
            assert 0.79 < check_carrier(mhz, khz, 1).occupied_mhz / mhz < 0.983


def test_the_noise_is_that_of_the_occupied_band():
    table = rcof.compare(MODEL, "mr", tx_power_dbm=-70, noise_figure_db=7, fronthaul=4, **NR)
    assert table["snr_db"][0] == pytest.approx(-70 + 174 - 10 * math.log10(273 * 360e3) - 7)


def test_duty_slows_the_users_and_not_the_links():
    point = {"snr_db": 20, "fronthaul": "1Gbps", **NR}
    whole, part = (rcof.compare(MODEL, "rzf", duty=x, **point).iloc[0] for x in (1, "48/70"))
    assert part.rate_mbps == pytest.approx(whole.rate_mbps * 48 / 70) and part.rate == whole.rate
    assert part.fronthaul_gbps == pytest.approx(1) and part.fronthaul == whole.fronthaul
    half, double = (
        rcof.plan(MODEL, "rzf", rate=rate, duty=duty, snr_db=20, outage=0, **NR).iloc[0]
        for rate, duty in (("50Mbps", 0.5), ("100Mbps", 1))
    )
    assert half.fronthaul_gbps == double.fronthaul_gbps > 0 and half.rate_mbps == pytest.approx(50)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bandwidth_mhz": 60, "subcarrier_khz": 15}, "choose from 5, 10, .* 50 MHz"),
        ({"bandwidth_mhz": 100, "subcarrier_khz": 60}, "15, 30, 120 kHz"),
        ({"subcarrier_khz": 30}, "--subcarrier-khz needs --bandwidth-mhz"),
        ({"duty": 0.5}, "--duty needs --bandwidth-mhz"),
        *(({"bandwidth_mhz": 5, "duty": x}, "48/70") for x in (0, 70, "1/0", "-1/-2", "1/inf")),
        ({"bandwidth_mhz": 5, "duty": "half"}, "must be a number"),
    ],
)
def test_a_carrier_that_cannot_be(options, message):
    with pytest.raises(rcof.InputError, match=message):
        rcof.compare(MODEL, "mr", snr_db=9, fronthaul=1, **options)


@pytest.mark.parametrize(
    ("typed", "unit", "shown"),
    [
        ("50:50:100Mbps", "Mbit/s", [50, 100]),
        (["5000Mbps", "20Gbps"], "Mbit/s", [5000, 20000]),
        ("0.05Gbps,0.1Gbps", "Gbit/s", [0.05, 0.1]),
        ([2.5, 5], "Gbit/s", [0.05, 0.1]),
    ],
)
def test_speeds_come_back_as_they_were_typed(typed, unit, shown):
    table = rcof.compare(MODEL, "mr", snr_db=9, fronthaul=typed, bandwidth_mhz=20, trials=2)
    rows = comparison_text(table, False).partition(f"{unit} per link")[2].splitlines()[2:4]
    assert [row.split()[1] for row in rows] == list(map(str, shown))
    (ax,) = rcof.plot(table).axes
    assert unit in ax.get_xlabel() and list(ax.lines[0].get_xdata()) == pytest.approx(shown)
    assert f"Fronthaul ({unit}) & {shown[0]} & {shown[1]}" in to_compact_latex(table)
    assert rf"per link\\\strut ({unit})" in to_latex(table) and f" & {shown[1]} & " in to_latex(
        table
    )
