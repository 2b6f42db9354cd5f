"""CGMES, UCTE and the tables of pypowsybl, judged by its own DC power flow."""

import re
import subprocess
import sys
import warnings
import zipfile

import numpy as np
import pytest

import tnep
from tnep.io import limits
from tnep.io.adapters import powsybl_tables
from tnep.io.adapters.powsybl import is_utility_case, read_utility, write_utility
from tnep.io.adapters.powsybl_parts import Notes

pypowsybl = pytest.importorskip("pypowsybl")
examples = pypowsybl.network
pytestmark = pytest.mark.filterwarnings("error::tnep.InputWarning")

UCTE = """##C 2007.05.01
##N
##ZBE
BBE1AA11 North        0 3 400.00 100.000 0.00000 -750.00 0.00000 0.00000 -900.00 9000.00 -9000.0
BBE1AA12              0 0        200.000 0.00000 0.00000 0.00000
BBE2AA11              0 0        200.000 0.00000 0.00000 0.00000
BBE2AA21              0 0        20.0000 0.00000 0.00000 0.00000
##ZFR
FFR1AA11              0 0        200.000 0.00000 0.00000 0.00000
##ZXX
XBEFR111              0 0        0.00000 0.00000 0.00000 0.00000
XBEDE111              0 0        40.0000 0.00000 -10.000 0.00000
##L
BBE1AA11 BBE1AA12 1 2 0.0000 0.0000 0.000000   1000
BBE1AA12 BBE2AA11 1 0 0.0000 10.000 0.000000   1500
BBE1AA11 BBE2AA11 1 0 0.0000 14.000 0.000000 999999
BBE1AA11 BBE2AA11 2 8 0.0000 14.000 0.000000   1500
BBE2AA11 XBEFR111 1 0 0.0000 10.000 0.000000   1500
XBEFR111 FFR1AA11 1 0 0.0000 5.0000 0.000000   1200
BBE1AA11 XBEDE111 1 0 0.0000 5.0000 0.000000   1200
##T
BBE2AA11 BBE2AA21 1 0 400.0 225.0 500.0 0.0000 20.000 0.000000 0.0000   1000
BBE2AA11 BBE2AA21 2 0 400.0 231.0 500.0 0.0000 25.000 0.000000 0.0000   1000
##R
BBE2AA11 BBE2AA21 1                    1.000 90.00 16   3       SYMM
"""


def read_with_message(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        net = read_utility(path)
    messages = [str(w.message) for w in caught if w.category is tnep.InputWarning]
    assert len(messages) <= 1
    return net, "".join(messages)


def convert(grid):
    notes = Notes()
    net = powsybl_tables.read_tables(grid, notes).network("grid")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        notes.warn("grid")
    return net, "".join(str(w.message) for w in caught)


def solve(grid):
    """The library's flows by name, with the imbalance shared among the generators."""
    parameters = pypowsybl.loadflow.Parameters(provider_parameters={"useActiveLimits": "false"})
    pypowsybl.loadflow.run_dc(grid, parameters)
    generators = grid.get_generators()
    grid.update_generators(id=generators.index, target_p=-generators.p.fillna(0))
    flows = {}
    for table, columns in (
        (grid.get_lines(), {"p1": ""}),
        (grid.get_2_windings_transformers(), {"p1": ""}),
        (grid.get_boundary_lines(), {"p": ""}),
        (grid.get_3_windings_transformers(), {f"p{k}": f" winding {k}" for k in (1, 2, 3)}),
    ):
        for column, ending in columns.items():
            flows |= {(row["name"] or i) + ending: row[column] for i, row in table.iterrows() if row[column]}
    return {name: mw for name, mw in flows.items() if np.isfinite(mw)}


def assert_flows(net, expected):
    result = tnep.shed(net.replace(capacity_mw=np.inf, gen_min_mw=0), fixed_dispatch=True)
    assert result.shed_mw < 1e-3
    found = dict(zip(net.corridor_name, result.flow_mw, strict=True))
    assert len(expected) > 3
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-2)


def merged_micro_grid():
    grid = examples.create_micro_grid_be_network()
    grid.merge([examples.create_micro_grid_nl_network()])
    return grid


@pytest.mark.parametrize(
    "create",
    [
        examples.create_micro_grid_be_network,
        merged_micro_grid,
        examples.create_ieee57,
        examples.create_eurostag_tutorial_example1_with_tie_lines_and_areas,
    ],
)
def test_flows_are_those_of_the_library(create):
    grid = create()
    expected = solve(grid)
    # The library's DC power flow has no shunts.
    assert_flows(convert(grid)[0].replace(shunt_mw=0), expected)


def test_every_element_type_and_extension_is_used_harmless_or_named():
    types = set(examples.ElementType.__members__)
    assert types >= powsybl_tables.USED | powsybl_tables.HARMLESS
    grid = examples.create_ac_dc_monopolar_network()
    message = convert(grid)[1]
    rest = types - powsybl_tables.USED - powsybl_tables.HARMLESS
    filled = {name for name in rest if len(grid.get_elements(examples.ElementType.__members__[name]))}
    assert len(filled) >= 3
    assert all(f"{name.lower().replace('_', ' ')} left out" in message for name in filled)
    grid = examples.create_four_substations_node_breaker_network()
    grid.create_extensions("hvdcAngleDroopActivePowerControl", id="HVDC1", droop=1.0, p0=0.0, enabled=True)
    assert "hvdcAngleDroopActivePowerControl left out: HVDC1" in convert(grid)[1]


def test_ratings_batteries_shunts_and_links():
    grid = examples.create_eurostag_tutorial_example1_with_power_limits_network()
    assert convert(grid)[0].capacity_mw.tolist() == [500, 500, np.inf, np.inf]
    grid = examples.create_micro_grid_be_network()
    assert convert(grid)[0].shunt_mw.sum() == pytest.approx(7e-6 * 380**2)
    grid = examples.create_four_substations_node_breaker_network()
    place = {"bus_or_busbar_section_id": "S4VL1_BBS", "position_order": 99}
    examples.create_battery_bay(grid, id="B", min_p=-7.0, max_p=9.0, target_p=1.0, target_q=0.0, **place)
    net, message = convert(grid)
    assert (net.gen_min_mw.sum(), net.gen_max_mw.sum()) == (-7, 1009)
    assert (net.link_min_mw.tolist(), net.link_max_mw.tolist()) == ([-300, -300], [300, 300])
    assert "batteries" in message


def test_ucte(tmp_path):
    (path := tmp_path / "case.ucte").write_text(UCTE)
    net = read_utility(path)
    assert set(net.bus) == {line[:8] for line in UCTE.split("##L")[0].splitlines() if line[0] != "#"}
    amperes = dict(zip(net.corridor_name, net.capacity_mw / (np.sqrt(3) * 0.38), strict=True))
    names = ("BBE1AA11 BBE1AA12 1", "BBE1AA11 BBE2AA11 1", "XBEFR111 FFR1AA11 1", "BBE2AA11 BBE2AA21 1")
    assert [amperes[name] for name in names] == pytest.approx([1000, np.inf, 1200, 1000])
    assert_flows(net, solve(examples.load_from_string("case.uct", UCTE)))
    with pytest.raises(tnep.InputError, match="not into CGMES or UCTE"):
        write_utility(path, tmp_path / "out.ucte", net, None)


def test_what_ucte_leaves_open_is_named(tmp_path):
    text = UCTE.replace(" 0.00000 -900.00 9000.00 -9000.0", "")
    text = text.replace("##L", "XBEDE211              0 0        40.0000 0.00000 0.00000 0.00000\n##L")
    (path := tmp_path / "case.uct").write_text(text + "##E\nBE FR  100.0\n")
    net, message = read_with_message(path)
    assert (net.gen_max_mw.sum(), net.gen_min_mw.sum()) == (760, 0)
    assert all(words in message for words in ("without a maximum", "XBEDE211", "##E"))


@pytest.mark.parametrize(
    "text",
    ["", "words", UCTE.split("##L")[0], UCTE.replace("14.000", "1x.000"), UCTE.replace("11 2 8", "11 1 0")],
    ids=["empty", "words", "cut short", "not a number", "twice"],
)
def test_damaged_ucte_is_refused(tmp_path, text):
    (path := tmp_path / "case.uct").write_text(text)
    with pytest.raises(tnep.InputError):
        read_utility(path)


def exported(grid, folder, version="2.4.15"):
    grid.save(
        folder / "grid.zip", "CGMES", {"iidm.export.cgmes.cim-version": "16" if version < "3" else "100"}
    )
    with zipfile.ZipFile(folder / "grid.zip") as archive:
        archive.extractall(folder / "xml")
    return folder / "xml"


def edit(folder, profile, old, new):
    path = folder / f"grid_{profile}.xml"
    text, count = re.subn(old, new, path.read_text(), count=1, flags=re.S)
    assert count
    path.write_text(text)


@pytest.fixture
def cgmes(tmp_path):
    return exported(examples.create_eurostag_tutorial_example1_network(), tmp_path)


@pytest.mark.parametrize("version", ["2.4.15", "3.0"])
def test_cgmes_from_a_folder_and_from_nested_archives(tmp_path, version):
    # The library's export leaves out the generation at an X-node.
    grid = examples.load_from_string(
        "case.uct", UCTE.replace("40.0000 0.00000 -10.000", "30.0000 0.00000 0.00000")
    )
    expected = solve(grid)
    folder = exported(grid, tmp_path, version)
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as archive:
        archive.write(tmp_path / "grid.zip", "inner.zip")
    assert is_utility_case(folder)
    for path in (folder, tmp_path / "outer.zip"):
        net, message = read_with_message(path)
        # Without a boundary set, the exchanges are written as equivalent injections.
        assert message.endswith("limited to their set point: _EI, _EI, _EI")
        assert_flows(net, expected)
    (folder / "buses.csv").touch()
    assert not is_utility_case(folder)


def boundary_set(folder):
    """The base voltages and boundary nodes that an exported model refers to, in an EQ and a TP file."""
    eq, tp = ((folder / f"grid_{profile}.xml").read_text() for profile in ("EQ", "TP"))
    line = '<cim:Line rdf:ID="_border"><cim:IdentifiedObject.name>b</cim:IdentifiedObject.name></cim:Line>'
    bodies = {"Equipment": line, "Topology": ""}
    levels = re.findall(
        r'<cim:VoltageLevel rdf:ID.*?name>([\d.]+)<.*?BaseVoltage rdf:resource="#(.*?)"', eq, re.S
    )
    for base, kv in {base: kv for kv, base in levels if f'ID="{base}"' not in eq}.items():
        voltage = f"<cim:BaseVoltage.nominalVoltage>{kv}</cim:BaseVoltage.nominalVoltage>"
        bodies["Equipment"] += f'<cim:BaseVoltage rdf:ID="{base}">{voltage}</cim:BaseVoltage>'
    for k, node in enumerate(dict.fromkeys(re.findall(r'TopologicalNode rdf:resource="#(.*?)"', tp))):
        if f'ID="{node}"' not in tp:
            bodies["Topology"] += f"""<cim:TopologicalNode rdf:ID="{node}">
            <cim:IdentifiedObject.name>X{k}</cim:IdentifiedObject.name>
            <cim:TopologicalNode.BaseVoltage rdf:resource="#{levels[0][1]}"/>
            <cim:TopologicalNode.ConnectivityNodeContainer rdf:resource="#_border"/></cim:TopologicalNode>"""
    for profile, body in bodies.items():
        header = f"""<md:FullModel rdf:about="urn:uuid:{profile}">
        <md:Model.profile>http://entsoe.eu/CIM/{profile}Boundary/3/1</md:Model.profile>
        <md:Model.modelingAuthoritySet>boundary</md:Model.modelingAuthoritySet></md:FullModel>"""
        name = "grid_EQ_BD.xml" if profile == "Equipment" else "grid_TP_BD.xml"
        (folder / name).write_text(f"{eq[: eq.index('<md:FullModel')]}{header}{body}</rdf:RDF>")


def test_a_clean_cgmes_model_needs_its_boundary_set_and_gives_no_warning(tmp_path):
    grid = examples.create_micro_grid_be_network()
    grid.update_phase_tap_changers(id=grid.get_phase_tap_changers().index, regulating=[False])
    expected = solve(grid)
    folder = exported(grid, tmp_path)
    with pytest.raises(tnep.InputError, match="boundary set"):
        read_utility(folder)
    boundary_set(folder)
    net = read_utility(folder)
    assert {"BE-Busbar_4", "BE-TR3_1 star"} < set(net.bus)
    assert_flows(net.replace(shunt_mw=0), expected)


def test_node_breaker_buses_have_their_busbars_names(tmp_path):
    grid = examples.create_four_substations_node_breaker_network()
    grid.update_switches(id=["S1VL2_COUPLER", "S3VL1_LD5_BREAKER"], open=[True, True])
    folder = exported(grid, tmp_path, "3.0")
    edit(folder, "SSH", '(about="#_GH1">)', r"\1<cim:Equipment.inService>false</cim:Equipment.inService>")
    net, message = read_with_message(folder)
    assert sorted(net.bus) == sorted(grid.get_busbar_sections().index)
    assert (net.demand_mw.sum(), net.gen_max_mw.sum(), net.link_max_mw.tolist()) == (480, 900, [10, 80])
    assert all(words in message for words in ("LD5 (200)", "GH1 (85.357)", "scheduled flow"))


def test_what_the_library_leaves_out_of_cgmes_is_named(cgmes):
    extra = """<cim:Clamp rdf:ID="_c"><cim:IdentifiedObject.name>007</cim:IdentifiedObject.name></cim:Clamp>
    <cim:Terminal rdf:ID="_t"><cim:Terminal.ConductingEquipment rdf:resource="#_c"/></cim:Terminal>
    <cim:ConformLoadSchedule rdf:ID="_s"/></rdf:RDF>"""
    edit(cgmes, "EQ", "</rdf:RDF>", extra)
    cost = "<cim:GeneratingUnit.variableCost>30</cim:GeneratingUnit.variableCost>"
    edit(cgmes, "EQ", "(?=<cim:GeneratingUnit.initialP)", cost)
    (cgmes / "units.csv").write_text("unit")
    message = read_with_message(cgmes)[1]
    assert all(
        words in message for words in ("Clamp 007", "ConformLoadSchedule", "variableCost", "units.csv")
    )


def test_cgmes_must_be_one_whole_state(cgmes):
    with pytest.raises(tnep.InputError, match="states no power"):
        read_utility(cgmes / "grid_EQ.xml")
    with pytest.raises(tnep.InputError, match="no CGMES equipment"):
        read_utility(cgmes / "grid_SSH.xml")
    (cgmes / "later_SSH.xml").write_text((cgmes / "grid_SSH.xml").read_text().replace(".p>600", ".p>700"))
    with pytest.raises(tnep.InputError, match="several powers for LOAD"):
        read_utility(cgmes)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<rdf:RDF", '<!DOCTYPE r [<!ENTITY e "text">]><rdf:RDF', "DOCTYPE"),
        ("</rdf:RDF>", "", "not well-formed"),
        ("</rdf:RDF>", "<a>" * 50 + "</a>" * 50 + "</rdf:RDF>", f"limit of {limits.MAX_NESTING}"),
        (r"(?<=ACLineSegment.x>)[\d.]+", "many", "xml"),
    ],
    ids=["entity", "cut short", "nesting", "not a number"],
)
def test_damaged_cgmes_is_refused(cgmes, old, new, words):
    edit(cgmes, "EQ", old, new)
    with pytest.raises(tnep.InputError, match=words):
        read_utility(cgmes)


def test_the_library_is_imported_late_and_prints_nothing(cgmes):
    script = f"""import sys, warnings
from tnep.io.adapters.powsybl import is_utility_case, read_utility
warnings.simplefilter("ignore")
assert is_utility_case({str(cgmes)!r}) and "pypowsybl" not in sys.modules
read_utility({str(cgmes)!r})"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
