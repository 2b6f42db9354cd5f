"""PSS/E RAW and RAWX cases, and the way back into them."""

import json
import warnings
import zipfile

import numpy as np
import pytest

import tnep
from tnep.data.plan import built_network
from tnep.io import limits
from tnep.io.adapters.powsybl import is_utility_case, read_utility, write_utility
from tnep.io.adapters.powsybl_layout import sections

pypowsybl = pytest.importorskip("pypowsybl")
pytestmark = pytest.mark.filterwarnings("error::tnep.InputWarning")

TWO_WINDINGS = """20,40,0,'1 ',2,2,1,0,0,2,'T ONE',1
0.002,0.12,300
231,220,-4,300,330,350,0,0,1.1,0.9,1.1,0.9,33,0
107.8,110"""
THREE_WINDINGS = """30,40,50,'1 ',1,1,1,0,0,2,'',1
0,0.10,100,0,0.16,100,0,0.20,100,1,0
1.02,0,0,200
0.99,0,3,150
1.0,0,0,0"""
SECTIONS = {
    "bus": "10,'Nörth, A/B',220,3\n30,'C',220,2\n20,'B',220,1\n40,'D',110,1\n50,'E',20,1",
    "load": "20,'1',1,1,1,100,0,10,0,5,0\n40,'1',1,1,1,120,0\n50,'1',1,1,1,30,0",
    "generator": "10,'1',200,0,99,-99,1,0,100,0,1,0,0,1,1,100,400,20\n"
    "30,'1',65,0,99,-99,1,0,100,0,1,0,0,1,1,100,90,0\n30,'2',0,0,99,-99,1,0,100,0,1,0,0,1,0,100,70,0",
    "acline": "10,20,'1 ',0.01,0.05,0.02,250,260,270 / the old line\n10,30,'1',0.01,0.08,0,0\n"
    "20,30,'1',0.01,0.04,0,90,0,0,0,0,0,0,1\n20,30,'2',0.01,0.04,0,90,0,0,0,0,0,0,0",
    "transformer": f"{TWO_WINDINGS}\n{THREE_WINDINGS}",
}
LCC = "'LCC',{},0,{},500\n10,2,90,18,0,0.5,220\n40,2,90,18,0,0.5,110"
VSC = "'VSC',1,0\n10,1,2,300,1,0,0,0,{},{}\n40,2,2,-25,1,0,0,0,{},0"


def raw(**more):
    parts = ([SECTIONS.get(name), more.get(name), "0 / END"] for name in sections(33))
    return "\n".join(
        ["0, 50.0, 33, 0, 1, 50 / test", "", "", *(p for part in parts for p in part if p), "Q\n"]
    )


def save(folder, text, name="case.raw"):
    (folder / name).write_bytes(text.encode("latin-1"))
    return folder / name


def only_warning(function, *arguments):
    with pytest.warns(tnep.InputWarning) as caught:
        result = function(*arguments)
    assert len(caught) == 1
    return result, str(caught[0].message)


def quietly(function, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tnep.InputWarning)
        return function(*arguments)


def with_candidates(net, *rows):
    """Each row has the buses, reactance, capacity, shift, kind and whether it replaces."""
    names = ("from_bus", "to_bus", "reactance_pu", "capacity_mw", "shift_deg", "kind", "replaces")
    new = dict(zip(names, zip(*rows, strict=True), strict=True))
    plain = {"existing": 0, "max_new": 3, "cost": 1, "corridor_name": ""}
    plain |= {"angle_min_deg": -np.inf, "angle_max_deg": np.inf}
    new |= {name: [value] * len(rows) for name, value in plain.items()}
    return net.replace(**{name: [*getattr(net, name), *values] for name, values in new.items()})


def circuits(net):
    rows = np.repeat(np.arange(net.n_corridors), net.existing * ~net.is_dc)
    ends = np.sort([net.from_index, net.to_index], axis=0)
    shift = net.shift_deg * np.sign(net.to_index - net.from_index)
    return np.array(
        sorted(zip(*ends[:, rows], net.reactance_pu[rows], net.capacity_mw[rows], shift[rows], strict=True))
    )


def test_a_clean_case_keeps_its_numbers_and_gives_no_warning(tmp_path):
    net = read_utility(save(tmp_path, raw()))
    assert (net.base_mva, net.bus.tolist()) == (50, [10, 30, 20, 40, 50, 51])
    assert net.demand_mw.tolist() == [0, 0, 115, 120, 30, 0]
    assert net.gen_max_mw.tolist() == [400, 90, 0, 0, 0, 0]
    assert net.unit_name == ("generator 10 '1'", "generator 30 '1'")
    assert net.capacity_mw.tolist() == [250, np.inf, 90, 300, 200, 150, np.inf]
    assert net.shift_deg.tolist() == [0, 0, 0, -4, 0, 3, 0]
    expected = [0.05, 0.08, 0.04, 0.12 * 50 / 300 * 1.05 * 0.98, 0.07 * 1.02, 0.03 * 0.99, 0.13]
    assert net.reactance_pu == pytest.approx(expected)


def test_flows_are_those_of_the_library_on_the_untouched_file(tmp_path):
    path = save(tmp_path, raw().replace("Nörth, A/B", "A"))
    grid = pypowsybl.network.load(path)
    pypowsybl.loadflow.run_dc(grid)
    star = grid.get_3_windings_transformers().iloc[0]
    expected = [*grid.get_lines().p1[:3], *grid.get_2_windings_transformers().p1, star.p1, star.p2, star.p3]
    net = read_utility(path).replace(capacity_mw=np.inf)
    assert tnep.shed(net, fixed_dispatch=True).flow_mw == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "corridors", "rating", "reactance", "generation"),
    [
        # From MATPOWER 8.1's psse2mpc. It makes the reactances of the fourth case 0, as its NOMV is.
        ("RTS-GMLC.RAW", 120, 46697, 8.86246, 9076),
        ("case24.raw", 38, 14600, 2.758707, 3405),
        ("case30.raw", 41, 3335, 8.147108, 884),
        ("case4_3wtf_vnom0_cw2.raw", 3, 450, None, 100),
    ],
)
def test_limits_are_those_of_psse2mpc(shared, name, corridors, rating, reactance, generation):
    net = read_utility(shared / "cases/psse" / name)
    assert (net.n_corridors, net.capacity_mw.sum(), net.gen_max_mw.sum()) == (corridors, rating, generation)
    assert reactance is None or net.reactance_pu.sum() == pytest.approx(reactance)


def test_the_other_reference_files(shared):
    folder = shared / "cases/psse"
    assert tnep.shed(read_utility(folder / "RTS-GMLC.RAW"), load_scale=1.2).shed_mw == pytest.approx(1184)
    net, message = only_warning(read_utility, folder / "frankenstein_70.raw")
    assert "series FACTS" in message
    assert net.capacity_mw.tolist() == [1086, 1086, 1044, 28, 84, 336, 268, 84]
    assert only_warning(read_utility, folder / "two-terminal-hvdc_test.raw")[0].link_max_mw.tolist() == [20]
    with pytest.raises(tnep.InputError, match="row 27, column CW"):
        read_utility(folder / "case5.raw")


def test_records_that_the_library_would_drop_or_change(tmp_path):
    text = raw(acline="10,-20,'2',0,0.3,0,11,0,0,0.02,0,0.04,0\n40 50 '1' 0 0 0 12", fixshunt="40,'1',1,3,0")
    net = read_utility(save(tmp_path, text))
    assert (net.to_bus[3], net.reactance_pu[3:5].tolist()) == (20, [0.3, 0])
    assert net.shunt_mw == pytest.approx([1, 0, 2, 3, 0, 0])


def test_an_isolated_bus_goes_with_all_that_is_at_it(tmp_path):
    net, message = only_warning(read_utility, save(tmp_path, raw().replace("'E',20,1", "'E',20,4")))
    assert "load 50 '1' (30)" in message
    assert (net.bus.tolist(), net.n_corridors) == ([10, 30, 20, 40, 51], 6)


@pytest.mark.parametrize(("status", "buses"), [(0, []), (2, [30, 50]), (3, [30, 40]), (4, [40, 50])])
def test_windings_out_of_service(tmp_path, status, buses):
    net = read_utility(save(tmp_path, raw().replace("2,'',1", f"2,'',{status}")))
    assert net.from_bus[4:].tolist() == buses


@pytest.mark.parametrize(
    ("more", "limits_mw"),
    [
        ({"twotermdc": LCC.format(1, -80)}, [0, 80]),
        ({"twotermdc": LCC.format(2, 100)}, [0, 50]),
        ({"twotermdc": LCC.format(0, 100)}, []),
        ({"vscdc": VSC.format(70, 0, 60)}, [-60, 60]),
        ({"vscdc": VSC.format(70, 100, 60)}, [-38.10512, 38.10512]),
        ({"vscdc": VSC.format(0, 0, 0)}, [-25, 0]),
    ],
)
def test_dc_lines(tmp_path, more, limits_mw):
    net = quietly(read_utility, save(tmp_path, raw(**more)))
    assert [*net.link_min_mw, *net.link_max_mw] == pytest.approx(limits_mw)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"load": "20,'2',0,1,1,7,0"}, "load 20 '2' (7)"),
        ({"load": "20,'2',1,1,1,7,0,0,0,0,0,1,0"}, "fixed or interruptible"),
        ({"generator": "30,'3',9,0,9,-9,1,0,100,0,1,0,0,1,0,100,70,0"}, "generator 30 '3' (9)"),
        ({"generator": "30,'3',9"}, "9999"),
        ({"generator": "30,'3',-9,0,9,-9,1,0,100,0,1,0,0,1,1,100,70,0"}, "draw more"),
        ({"transformer": TWO_WINDINGS.replace("33,0", "33,1")}, "impedance correction"),
        ({"transformer": TWO_WINDINGS.replace("350,0", "350,3")}, "phase shifters"),
        ({"area": "1,0,50"}, "interchange"),
        ({"iatrans": "1,2,'A',50"}, "area 1 to 2"),
        ({"twotermdc": LCC.format(1, 80)}, "scheduled flow"),
        ({"ntermdc": "'M',1,1,0,1\n10,2\n1,10"}, "multi-terminal"),
        ({"facts": "'F',10,20,1"}, "FACTS"),
        ({"gne": "'G','model',1,10,0,0,0"}, "GNE"),
        ({"indmach": "20,'1',1"}, "induction"),
    ],
)
def test_what_is_left_out_is_named(tmp_path, more, words):
    assert words in only_warning(read_utility, save(tmp_path, raw(**more)))[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("\0\1\2", "not a text file"),
        (raw().replace(" 33,", " 30,", 1), "version 30"),
        (raw().replace("0, 50.0", "1, 50.0"), "changes to another case"),
        (raw()[: raw().index("20,30,'1'")], "ends within the branch data"),
        (raw()[: raw().index("107.8")], "ends within the transformer data"),
        (raw(load="77,'1',1,1,1,5"), "row 13, column IBUS: unknown bus 77"),
        (raw(load="20,'2',1,1,1,nan"), "column PL: must be a number"),
        (raw(load="20,'2,1,1,1,5"), "quotation mark"),
        (raw(bus="10,'again',220"), "given twice"),
        (raw(acline="10,10,'1',0,0.1"), "to itself"),
        (raw(acline="10,20,'2',0,0.1,0,-5"), "RATE1: must be 0 or more"),
        (raw().replace("100,400,20", "100,10,20"), "above the generator's maximum"),
        (raw().replace("'D',110", "'D',0"), "no base voltage"),
    ],
    ids=lambda value: value if len(value) < 45 and value.isprintable() else "",
)
def test_a_damaged_file_is_refused(tmp_path, text, words):
    with pytest.raises(tnep.InputError, match=words):
        read_utility(save(tmp_path, text))


@pytest.fixture(params=["raw", "rawx"])
def version_35(request, tmp_path):
    """Four substations with their switches, as the library writes them."""
    grid = pypowsybl.network.create_four_substations_node_breaker_network()
    grid.save(tmp_path / "four", "PSS/E", {"psse.export.raw-format": str(request.param == "raw").lower()})
    return tmp_path / f"four.{request.param}"


def test_version_35(version_35):
    net, message = only_warning(read_utility, version_35)
    assert (net.bus.tolist(), net.demand_mw.sum(), net.gen_max_mw.sum()) == ([1, 2, 3, 4, 5], 680, 1000)
    assert net.capacity_mw == pytest.approx([np.inf, 645.01572, 401.79249])
    assert "split" not in message


@pytest.mark.parametrize("version_35", ["raw"], indirect=True)
def test_what_only_version_35_holds(version_35):
    text = "@!IC,SBASE\n" + version_35.read_text().replace(
        "0 / END OF SYSTEM-W", "GENERAL, THRSHZ=0.1\n0 / W"
    )
    text = text.replace("0 / END OF SYSTEM SW", f"3,5,'*1',0.0002,77{',0' * 11},1\n0 / SW")
    text = text.replace("0,0.0,0.0,0,''", "0,9.0,0.0,1,''", 1).replace("GH1_BREAKER',2,1", "GH1_BREAKER',2,0")
    net, message = only_warning(read_utility, save(version_35.parent, text))
    assert (net.corridor_name[2], net.capacity_mw[2], net.gen_max_mw.sum()) == ("switch 3-5 '*1'", 77, 1009)
    assert "split them: 1" in message


@pytest.mark.parametrize("version_35", ["rawx"], indirect=True)
def test_unknown_tables_and_fields_of_rawx(version_35):
    document = json.loads(version_35.read_text())
    document["network"]["storage"] = {"fields": ["ibus"], "data": [[1]]}
    document["network"]["load"]["fields"].append("extra")
    document["network"]["load"]["data"][0].append(5)
    message = only_warning(read_utility, save(version_35.parent, json.dumps(document), "new.rawx"))[1]
    assert "storage left out" in message
    assert "load.extra" in message
    for text in ("{", "[" * 100_000, '{"network": {"bus": 1}}', '{"network": {}}'):
        with pytest.raises(tnep.InputError):
            read_utility(save(version_35.parent, text, "bad.rawx"))


def test_archives_and_limits(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "case.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("folder/CASE.RAW", raw())
    assert is_utility_case(tmp_path / "case.zip")
    assert read_utility(tmp_path / "case.zip").n_corridors == 7
    with pytest.raises(tnep.InputError, match="not a readable zip"):
        read_utility(save(tmp_path, "PK\3\4 and no more", "bad.zip"))
    for limit in ("MAX_ROWS", "MAX_UNPACKED_BYTES", "MAX_FILE_BYTES"):
        with monkeypatch.context() as patch:
            patch.setattr(limits, limit, 20)
            with pytest.raises(tnep.InputError, match="limit of 20"):
                read_utility(tmp_path / "case.zip")


def test_a_copy_without_a_plan_has_the_same_bytes(tmp_path):
    source = save(tmp_path, raw().replace("\n", "\r\n"))
    write_utility(source, tmp_path / "out.raw", read_utility(source), None)
    assert (tmp_path / "out.raw").read_bytes() == source.read_bytes()


def test_parallel_circuits_copy_their_ac_data(tmp_path):
    source, target = save(tmp_path, raw().replace("\n", "\r\n")), tmp_path / "out.raw"
    net = with_candidates(read_utility(source), (20, 10, 0.05, 250, 0, "ac", False))
    write_utility(source, target, net, {0: 1, 2: 1, 3: 1, 7: 1})
    written = target.read_bytes().decode("latin-1").split("\r\n")
    for line in raw().split("\n"):
        written.remove(line)
    assert sorted(written) == sorted(
        [
            *(f"10,20,'{k}',0.01,0.05,0.02,250,260,270 / the old line" for k in (2, 3)),
            "20,30,'3',0.01,0.04,0,90,0,0,0,0,0,0,1",
            *TWO_WINDINGS.replace("'1 '", "'2'").replace("T ONE", "").split("\n"),
        ]
    )


@pytest.mark.parametrize("stops_early", [False, True])
def test_new_routes_rebuilds_and_dc_links_read_back(tmp_path, stops_early):
    text = raw()[: raw().index(THREE_WINDINGS) + len(THREE_WINDINGS)] + "\nQ\n" if stops_early else raw()
    source, target = save(tmp_path, text.replace("Nörth, A/B", "A")), tmp_path / "out.raw"
    net = with_candidates(
        read_utility(source),
        (10, 20, 0.02, 600, 0, "ac", True),
        (10, 40, 0.07, np.inf, 0, "ac", False),
        (30, 10, 0.09, 80, 5, "ac", False),
        (10, 50, 0, 45, 0, "dc", False),
    )
    plan = {7: 2, 8: 1, 9: 1, 10: 2}
    assert "without resistance" in only_warning(write_utility, source, target, net, plan)[1]
    again = read_utility(target)
    assert circuits(again) == pytest.approx(circuits(built_network(net, plan)))
    assert (again.link_min_mw.tolist(), again.link_to_bus.tolist()) == ([-45, -45], [50, 50])
    grid = pypowsybl.network.load(target)
    assert (grid.get_lines().connected1.sum(), len(grid.get_hvdc_lines())) == (4, 2)


def test_the_way_back_in_version_35(version_35):
    target = version_35.with_stem("out")
    new = [(3, 4, 0.02, 600, 0, "ac", True), (2, 5, 0.07, 80, 5, "ac", False), (1, 5, 0, 45, 0, "dc", False)]
    net, plan = with_candidates(quietly(read_utility, version_35), *new), [0, 1, 1, 1, 1, 1]
    assert "substation data" in only_warning(write_utility, version_35, target, net, plan)[1]
    again = quietly(read_utility, target)
    assert circuits(again) == pytest.approx(circuits(built_network(net, plan)))
    assert again.link_max_mw.tolist() == [80, 10, 45]


def test_what_cannot_be_written_is_refused_or_named(tmp_path):
    source, target = save(tmp_path, raw()), save(tmp_path, "old", "out.raw")
    net = with_candidates(read_utility(source), (10, 40, 0.1, 0, 0, "ac", False))
    for plan, words in (({4: 1}, "three-winding"), ({7: 1}, "capacity"), ({0: 5000}, "more circuits")):
        with pytest.raises(tnep.InputError, match=words):
            write_utility(source, target, net, plan)
    with pytest.raises(tnep.InputError, match="does not come from"):
        write_utility(source, target, tnep.read("garver6"), None)
    with pytest.raises(tnep.InputError, match="must end in"):
        write_utility(source, tmp_path / "out.rawx", net, None)
    assert target.read_text() == "old"
    changed = net.replace(demand_mw=net.demand_mw * 2, reactance_pu=net.reactance_pu * 2, angle_max_deg=30)
    message = only_warning(write_utility, source, target, changed, None)[1]
    assert all(words in message for words in ("existing corridors", "demand", "angle limits"))
