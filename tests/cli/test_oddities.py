"""Odd names and sizes, each of which once gave a wrong word."""

import sqlite3
import tracemalloc
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd
import pytest

import rcof
from rcof.engine.store_files import uri_of
from rcof.study.saved import read_results
from rcof.study.tables import to_csv

POINT = {"snr_db": 20, "fronthaul": 4}


@pytest.mark.parametrize("name", ["NA", "None", "nan", "null", "1e3", "=NA"])
def test_any_name_comes_back_from_a_saved_table(tmp_path, name):
    own = rcof.Precoder(name, lambda H, snr: H.conj().mT)
    table = rcof.compare(np.eye(2), [own, "rzf"], snr_db=[0, 10], fronthaul=4)
    (tmp_path / "t.csv").write_text(to_csv(table))
    figure = rcof.plot(read_results(tmp_path / "t.csv", False))
    assert [line.get_label() for line in figure.axes[0].lines] == [name, "rzf"]
    if name == "NA":
        with pytest.raises(rcof.InputError, match="keep_default_na"):
            rcof.plot(pd.read_csv(tmp_path / "t.csv"))


def test_a_plan_with_every_link_off_says_so():
    table = rcof.plan(np.eye(2), "rzf,czf,rcof", rate=1, snr_db=10, link_weights=[0, 0])
    assert set(table["note"]) == {"every link weight is 0, so all the units are switched off"}


def test_a_stored_drop_has_the_limit_of_a_drawn_one():
    with pytest.raises(rcof.InputError, match="channels in a drop: 1,000,001"):
        rcof.compare(np.ones((10**6 + 1, 1, 1), np.complex64), "mr", axes="fua", **POINT)


def test_a_newline_in_a_files_name_stays_in_its_row(cli):
    Path("a\nb").write_bytes(b"hello")
    link = "link rayleigh:users=1:antennas=1 --scheme mr --snr-db 20 --fronthaul 8 --length 512"
    last = cli(f"{link} --send 'a\nb' --out out").out.splitlines()[-1]
    assert last.endswith("a\\nb") and "matches" in last


def test_sending_takes_little_more_memory_than_the_files_do():
    design, peaks = rcof.design("rqcof:p=17", 3 * np.eye(2), **POINT), []
    for size in (100, 10_000, 30_000):
        payloads = [bytes(size)] * 2
        tracemalloc.start()
        assert all(x.intact for x in rcof.link.send(design, payloads, length=1024))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 2 * 40_000


def test_a_store_on_a_network_path_names_no_host(tmp_path):
    assert uri_of(PureWindowsPath(r"\\server\share\my run\s")) == "file:////server/share/my%20run/s"
    assert uri_of(PureWindowsPath(r"C:\runs\#1?")) == "file:///C:/runs/%231%3F"
    assert uri_of(PureWindowsPath(r"\\?\C:\a")) == "file:%5C%5C%3F%5CC%3A%5Ca"
    sqlite3.connect(uri_of(Path(f"/{tmp_path}/100%?.db")), uri=True).execute("CREATE TABLE t (x)")
    assert (tmp_path / "100%?.db").exists()


@pytest.mark.parametrize("command", ["plan --rate 1 --out", "compare --fronthaul 4 --per-user"])
def test_no_table_is_saved_over_its_input_under_another_name(cli, command):
    Path("in.csv").write_text("1,0.2\n0.3,1\n")
    Path("other.csv").hardlink_to("in.csv")
    shown = cli(f"{command} other.csv in.csv --schemes rzf --snr-db 20", 2)
    assert "a file that this command reads" in shown.err
