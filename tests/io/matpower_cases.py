"""Tables of MATPOWER's extensions, for a case of two buses."""

from io_cases import matrix

CANDIDATE = "f_bus t_bus br_x rate_a br_status construction_cost"


def named(name, columns, *rows):
    return f"%column_names% {columns}\n" + matrix(name, rows)


def dc_grid(cables, converters, suffix="_ne"):
    return named(f"branchdc{suffix}", "fbusdc tbusdc rateA status cost", *cables) + named(
        f"convdc{suffix}", "busdc_i busac_i Pacmax Pacmin status cost", *converters
    )


LINK = dc_grid(["1 2 100 1 4"], ["1 1 90 -90 1 2", "2 2 100 -100 1 2"])
LINK += named("ne_branch", CANDIDATE, "1 2 0.1 100 1 50")
REBUILDS = named("ne_branch", f"{CANDIDATE} replace", "1 2 0.1 120 1 5 1", "1 2 0.05 200 1 9 1")
