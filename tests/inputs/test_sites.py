"""Whose file it is, where sites share a code or a marker says little. Values are those of the samples."""

import random
from datetime import datetime

import numpy as np
import pytest

from tests.core.formats.rinex.samples import START_S, ZIMMERWALD, observations
from wad.inputs.dataset import open_dataset
from wad.inputs.inspection import inspect_data
from wad.simulate.fault_kinds import Outage
from wad.simulate.faults import inject
from wad_core.arrays import concatenate
from wad_core.errors import InputError
from wad_core.formats.stations import Station, read_stations

BRUSSELS = "  4027881.8478   306998.2610  4919498.6554"
NOWHERE = f"{0:14.4f}" * 3
CHE_M, BEL_M = (np.array(text.split(), float) for text in (ZIMMERWALD, BRUSSELS))
both_versions = pytest.mark.parametrize("version", [2, 3])
both_roles = pytest.mark.parametrize("role", ["monitor", "user"])


def at(position, marker, seconds, version=3):
    return observations(version, seconds, marker=marker).replace(ZIMMERWALD, position)


def two_sites(che="ABCD", bel="ABCD", version=3):
    return {"che": at(ZIMMERWALD, che, [0, 30], version), "bel": at(BRUSSELS, bel, [60, 90], version)}


def epochs(dataset):
    stretches = {each.id: list(dataset.observations(each.id)) for each in dataset.stations}
    return {name: (concatenate(own).time_s - START_S).tolist() for name, own in stretches.items()}


@both_versions
@both_roles
@pytest.mark.parametrize("markers", [("ABCD", "ABCD"), ("abcd00che", "ABCD00BEL"), ("ABCD", "ABCD00BEL")])
def test_only_the_listed_site_counts_and_the_other_is_named(folder, caplog, version, role, markers):
    dataset = open_dataset([folder(two_sites(*markers, version))], [Station("ABCD", role, CHE_M)])
    assert epochs(dataset) == {"ABCD": [0, 30]}
    assert "bel: left out" in caplog.text


@pytest.mark.parametrize("markers", [("ABCD", "ABCD"), ("ABCD00CHE", "ABCD00BEL")])
def test_both_are_listed_by_their_long_names(folder, caplog, markers):
    rows = f"id role x y z\nABCD00BEL monitor {BRUSSELS}\nABCD00CHE user {ZIMMERWALD}"
    listed = "\n".join(",".join(row.split()) for row in rows.splitlines())
    data = folder(two_sites(*markers) | {"stations.csv": listed})
    assert epochs(open_dataset([data])) == {"ABCD00BEL": [60, 90], "ABCD00CHE": [0, 30]}
    assert epochs(open_dataset([data], only_users=True)) == {"ABCD00CHE": [0, 30]}
    assert [each.id for each in open_dataset([data], users=["abcd00bel"]).users] == ["ABCD00BEL"]
    assert not caplog.text
    with pytest.raises(InputError, match="ABCD may be ABCD00BEL or ABCD00CHE"):
        open_dataset([data], users=["ABCD"])


def test_without_a_list_the_long_names_of_files_become_the_ids(folder):
    files = {  # two receivers on one roof
        "ABCD00CHE_R_20160050000_01H_30S_GO.rnx": at(ZIMMERWALD, "ABCD", [0, 30]),
        "ABCD01CHE_R_20160050000_01H_30S_GO.rnx": at(ZIMMERWALD, "ABCD", [60, 90]),
    }
    data = folder(files)
    assert epochs(open_dataset([data])) == {"ABCD00CHE": [0, 30], "ABCD01CHE": [60, 90]}
    assert [each.id for each in open_dataset([data], users=["ABCD01CHE"]).users] == ["ABCD01CHE"]
    assert epochs(open_dataset([data], users=["ABCD01CHE"], only_users=True)) == {"ABCD": [60, 90]}
    assert [each["station"] for each in inspect_data([data]).files[:2]] == ["ABCD00CHE", "ABCD01CHE"]


def test_two_sites_joined_in_one_file(folder):
    data = folder({"both": "".join(two_sites("ABCD00CHE", "ABCD00BEL").values())})
    assert epochs(open_dataset([data])) == {"ABCD00BEL": [60, 90], "ABCD00CHE": [0, 30]}


def test_a_given_position_chooses_the_site(folder):
    dataset = open_dataset([folder(two_sites())], only_users=True, position_ecef_m=BEL_M)
    assert epochs(dataset) == {"ABCD": [60, 90]}


@pytest.mark.parametrize("stations", [None, [Station("ABCD", "monitor")], [Station("ABCD00CHE", "user")]])
def test_where_nothing_chooses_the_run_is_refused(folder, stations):
    with pytest.raises(InputError, match=r"bel \(ABCD at 50.798°, 4.359°\) and .*che .* different sites"):
        open_dataset([folder(two_sites())], stations)


def test_a_file_that_two_listed_stations_may_own_is_refused(folder):
    listed = [Station("ABCD00BEL", "monitor"), Station("ABCD00CHE", "monitor")]
    with pytest.raises(InputError, match="a: may be of ABCD00BEL or ABCD00CHE"):
        open_dataset([folder({"a": at(ZIMMERWALD, "ABCD", [0])})], listed)


def test_the_other_country_s_file_alone_is_not_the_listed_station(folder):
    with pytest.raises(InputError, match="no observation file is of ABCD00CHE"):
        open_dataset([folder({"a": at(BRUSSELS, "ABCD00BEL", [0])})], [Station("ABCD00CHE", "user", CHE_M)])


@both_roles
def test_a_list_with_another_country_for_the_same_place_keeps_its_station(folder, caplog, role):
    data = folder(two_sites("ABCD00CHE", "ABCD00BEL"))
    assert epochs(open_dataset([data], [Station("ABCD00SUI", role, CHE_M)])) == {"ABCD00SUI": [0, 30]}
    assert "che: taken as ABCD00SUI" in caplog.text
    assert "bel: left out" in caplog.text
    both = [Station("ABCD00SUI", role, CHE_M), Station("ABCD00CHE", role, CHE_M)]
    assert epochs(open_dataset([data], both)) == {"ABCD00CHE": [0, 30]}
    for other in (Station("ABCD01CHE", role, CHE_M), Station("ABCD00SUI", role, CHE_M + 200)):
        with pytest.raises(InputError, match=f"no observation file is of {other.id}"):
            open_dataset([data], [other])


def test_a_log_among_the_data_is_pointed_to_its_option(folder, caplog):
    data = folder(two_sites("ABCD00CHE", "ABCD00BEL") | {"h01.ems": "120 16 01 05"})
    open_dataset(list(data.iterdir()))
    assert "passed over; a message log counts only with --messages" in caplog.text


def test_inspect_shows_the_sites_apart(folder):
    found = inspect_data([folder(two_sites())])
    assert [(each["station"], each["epochs"]) for each in found.stations] == [
        ("ABCD (site 1)", 2),
        ("ABCD (site 2)", 2),
    ]


def test_one_site_s_spellings_stay_one_station(folder):
    files = {
        "a": at(ZIMMERWALD, "ABCD00CHE", [0]),
        "b": at(ZIMMERWALD.replace("4331293", "4331343"), "abcd", [30], 2),
        "c": at(NOWHERE, "ABCD00XXX", [60]),
    }
    assert epochs(open_dataset([folder(files)])) == {"ABCD": [0, 30, 60]}


def test_a_list_may_not_mix_a_code_with_its_long_name(tmp_path):
    (tmp_path / "list").write_text("id\nABCD00BEL\nABCD00CHE\nabcd\n")
    with pytest.raises(InputError, match="abcd is already listed as ABCD00BEL"):
        read_stations(tmp_path / "list")


@pytest.mark.parametrize("seed", range(30))
def test_no_mix_of_names_and_lists_merges_two_sites(folder, seed):
    """Even minutes are of one site, odd ones of the other."""
    rng = random.Random(seed)
    sites = (("ABCD00CHE", ZIMMERWALD, CHE_M), ("ABCD00BEL", BRUSSELS, BEL_M))
    files = {}
    for minute in range(4):
        name, position, _ = sites[minute % 2]
        file = rng.choice([f"{name}_R_2016005000{minute}_01M_30S_GO.rnx", f"abcd005a0{minute}.16o"])
        files[file] = at(position, rng.choice([name, "ABCD", ""]), [60 * minute], rng.choice([2, 3]))
    both = [Station(name, "monitor", ecef_m) for name, _, ecef_m in sites]
    dataset = open_dataset([folder(files)], rng.choice([both, both[:1], [Station("ABCD", "user", CHE_M)]]))
    for name, seconds in epochs(dataset).items():
        assert seconds == ([60, 180] if name == "ABCD00BEL" else [0, 120])


@both_versions
@both_roles
@pytest.mark.parametrize(
    ("marker", "file"), [("T", "test0050.16o"), ("TES", "test.rnx"), ("test0050", "test0050.16o")]
)
def test_a_marker_that_is_a_part_of_the_file_s_name(folder, version, role, marker, file):
    data = folder({file: observations(version, [0], marker=marker)})
    assert epochs(open_dataset([data], [Station("TEST", role)])) == {"TEST": [0]}


def test_the_refusal_shows_the_marker(folder):
    with pytest.raises(InputError, match="is of TEST; their markers are 'Roof 2'"):
        open_dataset([folder({"a": observations(3, [0], marker="Roof 2")})], [Station("TEST", "user")])


@both_versions
def test_a_moving_user_needs_no_position(folder, caplog, version):
    data = folder({"a": at(NOWHERE, "TEST", [0], version)})
    assert open_dataset([data], only_users=True, moving=True).station("TEST").marker_ecef_m is None
    assert not caplog.text
    with pytest.raises(InputError, match="--moving"):
        open_dataset([data], only_users=True)


def test_a_moving_user_s_files_may_start_far_apart(folder):
    assert epochs(open_dataset([folder(two_sites())], only_users=True, moving=True)) == {
        "ABCD": [0, 30, 60, 90]
    }


def test_a_fault_strikes_only_the_site_that_it_names(folder):
    dataset = open_dataset([folder(two_sites("ABCD00CHE", "ABCD00BEL"))])
    silenced = inject(dataset, [Outage(start=datetime(2016, 1, 5), station="ABCD00BEL")])
    assert [sum(map(len, silenced.observations(name))) for name in ("ABCD00BEL", "ABCD00CHE")] == [0, 2]
