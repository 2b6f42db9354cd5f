"""All that a folder or a workbook holds is read, known not to matter, or named in one warning."""

import pytest
from io_cases import BUSES, CORRIDORS, assert_same, write_folder
from sheet_cases import save

import tnep

pytestmark = pytest.mark.filterwarnings("error::tnep.InputWarning")


@pytest.fixture
def clean(tmp_path):
    return tnep.read(write_folder(tmp_path / "clean"))


def summary(case, clean):
    with pytest.warns(tnep.InputWarning) as caught:
        assert_same(tnep.read(case), clean)
    (warning,) = caught
    return str(warning.message)


def test_one_summary_names_it_all(tmp_path, clean):
    corridors = CORRIDORS.replace("cost,", "cost (EUR/year),").replace("existing", "existing (2020)")
    others = {"storage": "bus,mw\n1,5", "stages": "stage\n1", "gen": "bus,Pmax\n2,9", "lines": CORRIDORS}
    case = write_folder(tmp_path / "case", BUSES.replace("\n", ",owner\n", 1), corridors, **others)
    (case / "series").mkdir()
    (case / "series" / "wind.csv").write_text("1")
    text = summary(case, clean)
    for part in (
        "storage.csv",
        "lines.csv",
        "series/",
        "with --stages",
        "gen.csv",
        "'owner'",
        "year",
        "2020",
    ):
        assert part in text


def test_results_notices_and_remarks_give_no_warning(tmp_path, clean):
    case = write_folder(tmp_path / "case", BUSES.replace("\n", ",Qd (MVAr),Notes\n", 1), empty="")
    for name in ("NOTICE.md", "LICENSE", "readme.txt", ".DS_Store", "report.html"):
        (case / name).write_text("words")
    for out in (case, case / "results"):
        tnep.write_result(tnep.shed(clean), out)
    assert_same(tnep.read(case), clean)


def test_the_shared_cases_give_no_warning(shared):
    cases = sorted((shared / "cases").glob("*/buses.csv"))
    assert cases
    for path in cases:
        assert "shedding_units" not in [finding.code for finding in tnep.check(path.parent).findings]


def beside(text, side):
    lines = text.splitlines()
    lines += ["," * lines[0].count(",")] * (len(side) - len(lines))
    return "\n".join(f"{line},,{more}" for line, more in zip(lines, side + [""] * len(lines), strict=False))


@pytest.mark.parametrize("form", ["folder", "workbook"])
@pytest.mark.parametrize(
    ("corridors", "named"),
    [
        (CORRIDORS + "\n\nReactors\n\ncode,size\na,30\nb,40\n", "first 'code'"),
        (CORRIDORS + "\nyear,growth,rate\n2030,1,2\n", "first 'year'"),
        (CORRIDORS + "\nDiscount rate,0.08\n", "row 6"),
        (CORRIDORS + "Total,,,,1325.5\n", "row 5"),
        ("Growth,1.2\n" + CORRIDORS, "row 1, first 'Growth'"),
        ("Reactances on a 1000 MVA base\n" + CORRIDORS, "1000 MVA"),
        (beside(CORRIDORS, ["name,size", "a,1", "b,2", "c,3", "d,4", "e,5"]), "from 1 to 6"),
    ],
    ids=["titled table", "table", "label", "sums", "above", "base", "beside"],
)
def test_a_table_ends_where_it_is_seen_to(tmp_path, clean, form, corridors, named):
    if form == "folder":
        case = write_folder(tmp_path / "case", corridors=corridors)
    else:
        case = save(tmp_path / "case.xlsx", a=BUSES, b=corridors)
    assert named in summary(case, clean)


@pytest.mark.parametrize(
    "row", ["1,3,n/a,n/a,n/a,n/a,n/a", "1,3,0.5,lots,1,0,1", "from,to,x,fmax,cost,n0,nmax"]
)
def test_a_faulty_row_after_an_empty_one_does_not_end_the_table(tmp_path, row):
    with pytest.raises(tnep.InputError, match="row 6"):
        tnep.read(write_folder(tmp_path, corridors=f"{CORRIDORS}\n{row}\n1,2,0.1,9,1,1,1\n"))


def test_sheets_that_are_not_the_case(tmp_path, clean):
    sheets = {
        "Scenarios": "scenario,bus,demand\ndry,2,9",
        "Storage": "bus,size\n1,5",
        "Wind": "bus,Pmax\n1,5",
    }
    text = summary(save(tmp_path / "case.xlsx", a=BUSES, b=CORRIDORS, **sheets), clean)
    assert all(part in text for part in ("with --scenarios", "sheet Storage", "sheet Wind"))


def test_planned_generators_are_not_taken_to_stand(tmp_path):
    sheets = {"Buses": "bus,demand\n1,0\n2,5\n3,0", "Generators": "bus,Pmax\n1,9", "b": CORRIDORS}
    with pytest.warns(tnep.InputWarning, match="sheet New generators"):
        net = tnep.read(save(tmp_path / "case.xlsx", **sheets, **{"New generators": "bus,Pmax\n2,7"}))
    assert net.gen_max_mw.tolist() == [9, 0, 0]
