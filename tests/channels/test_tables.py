"""Tables with titles: polar columns, a row for each link, and surveys."""

import io
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rcof
from rcof import InputError, load_channels
from rcof.channels.readers.delimited import read_delimited
from rcof.channels.readers.markers import likely_marker
from rcof.channels.readers.matrices import matrices
from rcof.core.arrays import gaussian
from rcof.report.inventory import inventory
from tests.helpers import DATA, seeds

FAULTS = DATA / "faults"
EXPECTED = np.load(FAULTS / "expected.npz")
PHYSICAL = {"tx_power_dbm": 20, "noise_dbm": -94, "fronthaul": 4, "trials": 10, "users": 3}
TWO = "x,y,AP1 RSS(dBm),AP2 RSS(dBm),AP1 RTT [ns],AP2 RTT [ns]\n"
TWO += "1,2,-60,-70,31,52\n3,4,-65,-75,40,61\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "h.csv").write_text(text, encoding="utf-8")
        return load_channels(tmp_path / "h.csv", **options)

    return read


def offered(path):
    return [" ".join(shlex.split(each["command"])[3:]) for each in inventory(path)["readings"]]


@pytest.mark.parametrize(
    ("name", "axes", "expected"),
    [
        ("polar_phi", "au", "polar_phi"),
        ("polar", "au", "polar"),
        ("polar_db", "au", "polar"),
        ("links", "bua", "links"),
        ("survey_loss", "ua", "survey_loss"),
        ("survey_dbm", "ua", "survey_db"),
    ],
)
def test_each_kind_of_table_and_its_first_hint(name, axes, expected):
    H = load_channels(FAULTS / f"{name}.csv", axes="au" if axes == "au" else None)
    assert H.squeeze() == pytest.approx(EXPECTED[expected], abs=1e-5)
    assert offered(FAULTS / f"{name}.csv")[0].startswith(f"--axes {axes}")


def test_a_run_says_what_it_skipped_and_needs_to_be_told_of_decibels(caplog):
    load_channels(FAULTS / "survey_loss.csv")
    assert "skipped 'x', 'y'" in caplog.text
    with pytest.raises(InputError, match="holds dB, not amplitudes; add --gains db"):
        rcof.compare(FAULTS / "survey_dbm.csv", "rzf", **PHYSICAL)
    load_channels(FAULTS / "polar_db.csv")
    assert "is --axes au meant" in caplog.text


def test_a_marker_is_named_and_its_links_get_no_gain(caplog):
    file, right = FAULTS / "survey_sentinel.csv", EXPECTED["survey_sentinel_db"]
    load_channels(file)
    assert "--missing 100" in caplog.text and "--gains db --missing 100" in offered(file)[0]
    assert (load_channels(file, missing=100)[0] == right).all()
    at = PHYSICAL | {"drop_zero": True}
    table = rcof.compare(file, "rzf", gains="db", missing=100, **at)
    linear = rcof.compare(10 ** (right / 10), "rzf", gains="linear", **at)
    assert table["rate"][0] == pytest.approx(linear["rate"][0]) and table["rate"][0] > 0
    with pytest.raises(InputError, match="add --gains db"):
        rcof.compare(file, "rzf", missing=100, **at)
    load_channels(file, missing=-200)
    assert "no entry of 'table' is -200" in caplog.text


@pytest.mark.parametrize("marker", [100, -200, -110, 0, 1, -999, 9999])
@pytest.mark.parametrize("share", [0.3, 0.9])
def test_markers_among_strengths(rng, marker, share):
    heard = rng.integers(-104, -40, (60, 6))
    assert likely_marker(np.where(rng.random(heard.shape) < share, marker, heard)) == marker


@given(seeds, st.integers(2, 200), st.integers(2, 16))
def test_honest_numbers_have_no_marker(seed, users, antennas):
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal((users + 10, antennas))
    sparse = noise**2 * (rng.random(noise.shape) < 0.5)
    for values in (
        noise,
        (10 * noise - 80).round(),
        100 + 8 * noise,
        sparse,
        (300 * noise).round(),
    ):
        assert likely_marker(values) is None


H = np.array([[2j, -1], [0.5, -4j]])


@pytest.mark.parametrize(
    "text",
    [
        "mag1,phase1,mag2,phase2\n2,90,1,180\n0.5,0,4,-90",
        "Phase A [°],Phase B [°],|h| A,|h| B\n90,180,2,1\n0,-90,0.5,4",
        "abs_a,abs_b,arg of b (deg),arg of a (deg)\n2,1,180,90\n0.5,4,-90,0",
        "mag,phase,mag,phase\n2,1.5707963,1,3.1415927\n0.5,0,4,4.712389",
        "P1 power (mW);P1 phase;P2 power (mW);P2 phase\n4;90;1;180\n0,25;0;16;270",
        "loss1 dB,loss2 dB,phi1,phi2\n-6.0206,0,90,180\n6.0206,-12.0412,0,-90",
        "t,Gain 1,Phase 1,Gain 2,Phase 2\ns,dB,deg,dB,deg\n"
        "0.1,6.0206,90,0,180\n0.2,-6.0206,0,12.0412,-90",
        "id,Ant 1,,Ant 2,\n,mag,phase,mag,phase\n7,2,90,1,180\n8,0.5,0,4,-90",
        "Amp 1 Phase 1 (deg) Amp 2 Phase 2 (deg)\n2 90 1 180\n0.5 0 4 -90",
        "# x y mag0 phase0 mag1 phase1\n5 6 2 90 1 180\n7 8 0.5 0 4 -90",
        "re2,re1,im1,im2\n0,-1,0,2\n0.5,0,-4,0",
        "rx,tx,ampl,phase\nb,AP10,4,-90\na,AP2,2,90\nb,AP2,0.5,0\na,AP10,1,180",
        "Time,UE ID,AP,h\n9:01,1,1,2j\n9:02,1,2,-1\n9:03,2,2,-4j\n9:04,2,1,0.5",
        "x,y,ap,distance,I,Q\n0,1,1,5,0,2\n0,1,2,7,-1,0\n3,0,2,6,0,-4\n3,0,1,8,0.5,0",
        "user,antenna,path,h\n0,0,0,1j\n0,0,1,1j\n0,1,0,-2\n0,1,1,1\n"
        "1,0,0,0.5\n1,0,1,0\n1,1,0,0\n1,1,1,-4j",
        "Date,Floor,cell,AP1,AP2\n2024-05-03 10:00,1,7,2j,-1\n2024-05-03 10:01,2,7,0.5,-4j",
        "lat,lon,a,b\n51.1,4.2,2j,-1\n51.2,4.3,0.5,-4j",
        "user,variable,value\n0,AP1,2j\n1,AP1,0.5\n0,AP2,-1\n1,AP2,-4j",
        "x,y,name,h\n0,1,a,2j\n2,0,a,0.5\n0,1,b,-1\n2,0,b,-4j",
        "location,variable,value\nA,a,2j\nB,a,0.5\nA,b,-1\nB,b,-4j",
        "k,ap,re,im\n1,1,0,2\n1,2,-1,0\n2,1,0.5,0\n2,2,0,-4",
        "tx_user,rx_ap,power (W),phase/pi\n1,1,4,0.5\n1,2,1,1\n2,1,0.25,0\n2,2,16,-0.5",
        "S11(DB),S11(DEG),S12(DB),S12(DEG)\n6.0206,90,0,180\n-6.0206,0,12.0412,-90",
        "user,ap,antenna,h\n0,5,0,2j\n0,7,1,-1\n1,5,0,0.5\n1,7,1,-4j",
        "A,B\n2j,-1\n0.5,-4j",
        "user,antenna,re,im\n-,-,-,-\n1,1,0,2\n1,2,-1,0\n2,1,0.5,0\n2,2,0,-4",
    ],
)
def test_spellings(read, text):
    assert read(text) == pytest.approx(H[None], abs=1e-4)


def test_rows_in_blocks_are_sorted_by_their_drops_and_users(read):
    text = "user,drop,ant1,ant2\n2,1,0.5,-4j\n1,2,4j,-2\n1,1,2j,-1\n2,2,1,-8j"
    assert (read(text) == [H, 2 * H]).all()
    wide = "user,ap,sc1,sc2\n1,1,2j,4j\n1,2,-1,-2\n2,1,0.5,1\n2,2,-4j,-8j"
    assert (read(wide) == [H, 2 * H]).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TWO, r"(?s)2 quantities.*--columns 'AP\* RSS\(dBm\)'.*--columns 'AP\* RTT"),
        ("AP1,AP2,AP3,temp\n1,2,3,20\n4,5,6,21", r"--columns 'AP\*'"),
        ("user,ap,rss,angle\n1,1,-60,20\n1,2,-70,30", "--columns rss"),
        ("user,ap,foo,bar\n1,1,6,20\n1,2,7,30", "--columns foo"),
        ("mag1,mag2,phase1\n1,2,3\n4,5,6", "'phase1' lack their partners"),
        ("mag_A,mag_B,phase_C,phase_D\n1,2,3,1\n4,5,6,1", "lack their partners"),
        ("mag1,phase1,mag2,phase2\n1,20,1,3\n1,2,1,3", "degrees or in radians"),
        ("mag1,phase1,mag2,phase2\n-3,2,1,3\n1,2,1,3", r"add \(dB\)"),
        ("gain1,phase1,gain2,phase2\n3,2,1,3\n1,2,1,3", "amplitude or a power"),
        ("user,antenna,h\n1,1,2\n1,2,3\n1,1,4", "lines 2 and 4 have the same 'user', 'antenna'"),
        ("user,antenna,h\n1,1,2\n,2,3", "line 3 has no 'user'"),
        ("user,antenna,h\n1,1,2\n1,2,3\n2,1,4", "row may be lacking.*--missing nan"),
        ("user,ap,re,im\n1,1,2-,3\n1,2,1,3", "line 2: '2-' is not a number"),
        ("i,j,re,im\n1,1,0,2\n1,2,-1,0\n2,1,0.5,0\n2,2,0,-4", "title them user and antenna"),
        ("x,y,Hall,Attic,temperature\n1,2,-70,-80,20\n3,4,-60,-75,21", "--columns Hall,Attic"),
        ("rx,tx,gain_dB,phi,theta\n1,1,-80,120,50\n1,2,-85,20,70", r"--columns gain_dB\n"),
        ("freq (Hz),h11,h12\n1e9,1,2\n2e9,3,4", "numbers channels"),
        ("drop,a1,a2\n1,1,2\n1,3,4\n2,5,6\n2,7,8", "numbers channels"),
        ("a1,a2\n-60,ND\n-70,-80\nND,-90\n-50,-55", "give it to --missing"),
        ("user,ap,h\n" + "".join(f"{i},{i},1\n" for i in range(300)), "few of the 300 x 300"),
    ],
)
def test_doubt_is_asked_about(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "columns", ["AP* RSS(dBm)", "*rss*", "ap1 rss(dbm), AP2 RSS(dBm)", ["AP? RSS*"], "3:4", "3,4"]
)
def test_columns_are_picked_by_names_patterns_or_numbers(read, columns):
    assert read(TWO, columns=columns).tolist() == [[[-60, -70], [-65, -75]]]


def test_inspect_offers_the_columns_and_a_wrong_pick_is_named(read, tmp_path):
    assert read(TWO, columns="*[ns]").tolist() == [[[31, 52], [40, 61]]]
    assert offered(tmp_path / "h.csv")[0].startswith("--columns AP* RSS(dBm) --axes ua --gains db")
    with pytest.raises(InputError, match=r"Did you mean '\*rss\*'"):
        read(TWO, columns="RSS")
    assert read("9.5,8.5,1,2\n7.5,6.5,3,4", columns="3:4").tolist() == [[[1, 2], [3, 4]]]
    with pytest.raises(InputError, match="--columns is for a table"):
        load_channels(FAULTS / "paths.npy", columns="a")


def test_what_is_missing_in_any_form(read):
    assert read("user,ap,h\n1,1,2\n1,2,3\n2,1,4", missing="nan").tolist() == [[[2, 3], [4, 0]]]
    assert read("a,b\n2,ND\n,3", missing="ND").tolist() == [[[2, 0], [0, 3]]]
    polar = "gain1 dB,phase1,gain2 dB,phase2\n40,0,100,999\n100,,0,180"
    assert read(polar, missing=100) == pytest.approx(np.array([[[100, 0], [0, -1]]]))


@settings(max_examples=40)
@given(
    seeds, st.permutations(range(5)), st.sampled_from([",.", ";,", "\t.", "xlsx"]), st.booleans()
)
def test_links_in_any_order_as_any_spreadsheet_saves_them(tmp_path, seed, order, form, polar):
    rng = np.random.default_rng(seed)
    H = gaussian(rng, (2, 3, 11), 2)
    drop, user, antenna = np.indices(H.shape).reshape(3, -1)
    parts = {"Re": H.real, "Im": H.imag}
    if polar:
        parts = {"Gain (dB)": 20 * np.log10(abs(H)), "Phase (deg)": np.angle(H, True)}
    keys = {"Snapshot": drop, "UE": user + 1.0, "Antenna": [f"A{x}" for x in antenna]}
    table = pd.DataFrame(keys | {name: x.ravel() for name, x in parts.items()})
    table = table.iloc[rng.permutation(H.size), list(order)]
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in [["Campaign 3"], [], *([None, *x] for x in [table, *table.to_numpy(object)])]:
            book.active.append(row)
        book.save(saved := io.BytesIO())
        data = saved.getvalue()
    else:
        text = table.to_csv(
            sep=form[0], decimal=form[1], index=bool(seed % 2), lineterminator="\r\n"
        )
        data = f"Campaign 3\r\n\r\n{text}".encode("utf-8-sig")
    (tmp_path / "h").write_bytes(data)
    assert load_channels(tmp_path / "h") == pytest.approx(H)


TITLES = "user ap antenna drop time x y re im mag phase mag1 phase1 rss1 rss2 delay path id a b"


@settings(max_examples=600)
@given(st.lists(st.sampled_from([*TITLES.split(), ""]), min_size=1, max_size=6), st.data())
def test_any_titles_give_channels_or_our_error(titles, data):
    cell = st.sampled_from(["0", "1", "2", "-70", "0.5", "", "u", "1j", "inf"])
    rows = data.draw(
        st.lists(st.lists(cell, min_size=len(titles), max_size=len(titles)), max_size=4)
    )
    wanted = data.draw(st.sampled_from([[], ["*"], ["2"]]))
    try:
        found = read_delimited("\n".join(map(",".join, [titles, *rows])), matrices(wanted))
    except InputError:
        return
    for variable in (each for each in found if each.shape):
        assert variable.load().shape == variable.shape
        assert len(variable.axis_names) in (0, len(variable.shape))
