"""The tables of a case, and the headings that papers and utilities give their columns.

Headings are compared without case, accents, spaces, punctuation or a unit, so each is listed once.
Those after a bar are fallbacks: they may stand beside a better heading, which then wins.
"""

from dataclasses import replace

from tnep.io.tables._headers import Column, heading_key


def _column(
    name: str, synonyms: str = "", *, required: bool = False, text: bool = False, unit: str | None = None
) -> Column:
    firm, _, fallbacks = synonyms.partition("|")
    return Column(name, tuple(firm.split()), required, text, unit, tuple(fallbacks.split()))


def _ignored(patterns: str) -> Column:
    """Headings of what the DC model has no use for, as patterns for their keys."""
    remarks = "notes? comments? remarks? description observaciones observacoes area subarea zone region"
    return Column("", (*patterns.split(), *remarks.split()), ignored=True)


def optional(columns: tuple[Column, ...], name: str) -> tuple[Column, ...]:
    return tuple(replace(column, required=False) if column.name == name else column for column in columns)


BUS = _column(
    "bus",
    "bus_i bus_id bus_no bus_number node barra nodo nudo nó barramento subestación subestação "
    "| bus_name bus_num gen_bus node_id node_name substation",
    required=True,
    text=True,
)
_FROM = _column(
    "from_bus",
    "from fbus bus_from from_node bus0 i de desde origen origem barra_de de_barra barra_origen barra_origem "
    "barra_inicial nodo_origen nodo_inicial envío | ni from_bus_number from_bus_id from_bus_name node_from "
    "start_bus sending_bus",
    required=True,
    text=True,
)
_TO = _column(
    "to_bus",
    "to tbus bus_to to_node j a para hasta hacia destino barra_para para_barra barra_destino barra_final "
    "nodo_destino nodo_final recibo | nj to_bus_number to_bus_id to_bus_name node_to end_bus "
    "receiving_bus",
    required=True,
    text=True,
)

_DEMAND = _column(
    "demand_mw",
    "demand load pd d demanda carga consumo | mw_load p_load peak_load peak_demand active_load",
    required=True,
    unit="MW",
)
_STATUS = _column("status", "| br_status gen_status in_service", text=True)
_VOLTAGE = _column(
    "base_kv",
    "| kv vn_kv v_nom nominal_voltage rated_voltage voltage_level voltage tensión tensão",
    unit="voltage",
)

BUSES = (
    replace(BUS, fallbacks=(*BUS.fallbacks, "id", "name")),
    _DEMAND,
    _column(
        "gen_mw",
        "gen generation pg g fixed_generation gen_fixed generation_level dispatch generación "
        "geração generación_fija geração_fixa despacho nivel_de_generación nível_de_geração",
        unit="MW",
    ),
    _column(
        "gen_max_mw",
        "gen_max gmax pmax pgmax max_gen max_generation maximum_generation generation_max "
        "generation_capacity generación_máxima geração_máxima generación_max geração_max gen_máxima "
        "capacidad_de_generación capacidade_de_geração",
        unit="MW",
    ),
    _column("gen_min_mw", unit="MW"),
    _column("shunt_mw", "shunt gs | mw_shunt_g", unit="MW"),
    _column("x", "lon longitude longitud | lng long", unit="any"),
    _column("y", "lat latitude latitud", unit="any"),
    _column("profile", "load_profile demand_profile perfil", text=True),
    _VOLTAGE,
    _column("type", "| bus_type", text=True),
    _ignored(
        "(?:bus|node)?name q[dg]? mvarload bs mvarshuntb v(?:m|a|mag|angle|max|min) busarea lam[pq] "
        "muvm(?:ax|in)"
    ),
)

LOADS = (BUS, _DEMAND, _STATUS, _ignored("(?:bus|load)?name (?:load)?id qd? mvarload"))

CORRIDORS = (
    _FROM,
    _TO,
    replace(
        _column("reactance_pu", "reactance x xij br_x reactancia reatância", required=True, unit="reactance"),
        unless="kind",
    ),
    _column(
        "capacity_mw",
        "capacity fmax fijmax pmax rating rate_a limit max_flow flow_limit capacidad capacidade límite "
        "flujo_máximo fluxo_máximo flujo_max fluxo_max | cont_rating continuous_rating normal_rating "
        "thermal_limit thermal_rating line_limit",
        required=True,
        unit="MW",
    ),
    _column(
        "cost",
        "c cij construction_cost investment investment_cost costo coste custo inversión investimento | capex",
        unit="cost",
    ),
    _column(
        "existing",
        "n0 nij0 n0ij existing_circuits circuits existente existentes circuitos circuitos_existentes "
        "líneas_existentes linhas_existentes | nij number_of_circuits parallel",
    ),
    _column(
        "max_new",
        "nmax nijmax max_additions max_new_circuits max_nuevos max_novos máximo_nuevos máximo_novos "
        "nuevos_max novos_max max_adiciones max_adições",
    ),
    _column("shift_deg", "shift phase_shift desfase defasagem | angle", unit="deg"),
    _column("angle_min_deg", "angle_min angmin ángulo_mínimo", unit="deg"),
    _column("angle_max_deg", "angle_max angmax ángulo_máximo", unit="deg"),
    _column("capacity_profile", "rating_profile", text=True),
    _column("name", "corridor_name | line_name branch_name uid line_id branch_id id", text=True),
    _column("kind", text=True),
    _column("group", text=True),
    _column("replaces", "replace", text=True),
    _column("earliest_stage", text=True),
    _STATUS,
    _column("tap", "| ratio tap_ratio tr_ratio"),
    _column("length", "| distance longitud comprimento km miles", unit="length"),
    _VOLTAGE,
    _column("base_mva", unit="any"),
    _ignored(
        "r rij brr resist[ae]nc(?:e|ia) b brb charging rate[bc] [ls]terating (?:perm|tran)outrate duration "
        "u?id (?:line|branch)id (?:from|to)busname [pq][ft] mu(?:s[ft]|angm(?:in|ax))"
    ),
)

CANDIDATES = tuple(
    replace(column, required=True) if column.name == "cost" else column for column in CORRIDORS
)

LINKS = (
    _FROM,
    _TO,
    _column("min_mw", "link_min_mw", required=True, unit="MW"),
    _column("max_mw", "link_max_mw", required=True, unit="MW"),
)

UNITS = (
    _column(
        "unit", "unit_name | gen_uid generator generator_name gen_name name unit_id gen_id id", text=True
    ),
    BUS,
    _column("mw", "unit_mw | pg mw_inj gen_mw dispatch", unit="MW"),
    _column("min_mw", "unit_min_mw | pmin pgmin gmin", unit="MW"),
    _column(
        "max_mw",
        "unit_max_mw | pmax pgmax gmax gen_max capacity installed_capacity max_generation "
        "generación_máxima geração_máxima capacidad capacidade generation generación geração",
        required=True,
        unit="MW",
    ),
    _column(
        "price",
        "unit_price price_per_mwh price_usd_mwh price_eur_mwh marginal_cost variable_cost precio preço "
        "costo_variable coste_variable custo_variável | cost_mwh cost_per_mwh cost_usd_mwh "
        "cost_eur_mwh costo_mwh custo_mwh",
        unit="currency/MWh",
    ),
    _column("profile", "unit_profile availability_profile perfil", text=True),
    _column("carrier", "unit_carrier fuel technology combustible combustível tecnología", text=True),
    _column("must_run_mw", "unit_must_run_mw must_run", unit="MW"),
    _column("price_profile", "unit_price_profile", text=True),
    _column("must_run_profile", "unit_must_run_profile", text=True),
    _column("quadratic_cost", "unit_quadratic_cost marginal_cost_quadratic", unit="any"),
    _column("fixed_cost", "unit_fixed_cost no_load_cost", unit="currency"),
    _STATUS,
    _ignored(
        r"(?:bus)?name (?:gen)?id unit(?:group|type) category q(?:g|max|min) mvarinj vg vsetpoint mbase "
        r"basemva pc[12] qc[12]m(?:in|ax) ramp\w* apf mu[pq]m(?:in|ax) min(?:up|down)time "
        r"start(?:time|heat)\w+ nonfuel(?:start|shutdown)cost for mtt[fr] scheduledmaintweeks emissions\w+ "
        r"fuelsulfurcontent dampingratio inertia\w* (?:transformer|unit)x"
    ),
)

COST_POINTS = (
    _column("unit", "unit_name", required=True, text=True),
    _column("output_mw", "output", required=True, unit="MW"),
    _column("cost_per_hour", required=True, unit="currency"),
)

# Every other column is a profile.
HOURS = (
    _column("hour", "snapshot timestamp datetime time date hora fecha", text=True),
    _column("weight", "weights weighting duration peso duración duração"),
)

CASE = (_column("name", text=True), _column("base_mva", "sbase potencia_base", required=True))

# The tables that tnep writes.
TABLES = {
    "buses": BUSES,
    "corridors": CORRIDORS,
    "links": LINKS,
    "units": UNITS,
    "cost_points": COST_POINTS,
    "hours": HOURS,
    "case": CASE,
}
# All that it reads, in the order of reading.
ROLES = {
    "buses": BUSES,
    "loads": LOADS,
    "corridors": CORRIDORS,
    "lines": CORRIDORS,
    "transformers": CORRIDORS,
    "candidates": CANDIDATES,
    "generators": UNITS,
} | TABLES
STUDY_TABLES = ("stages", "scenarios", "outages")

_OTHER_NAMES = {
    "buses": "bus busses nodes node bus_data barras nodos nós",
    "loads": "load demand demands load_data cargas demanda",
    "lines": "line branch branches line_data branch_data existing_lines líneas linhas ramas ramos",
    "transformers": "transformer trafo trafos transformadores",
    "candidates": "candidate candidate_lines candidate_branches new_lines ne_branch candidatos candidatas",
    "generators": "gen gens generator generation gen_data generator_data plants generadores geradores",
    "hours": "horas",
    "stages": "etapas",
    "scenarios": "escenarios cenários",
    "outages": "contingencies contingencias",
}
_ROLE_OF_NAME = {
    heading_key(name): role
    for role in (*ROLES, *STUDY_TABLES)
    for name in (role, *_OTHER_NAMES.get(role, "").split())
}


def role_named(name: str) -> str | None:
    """The table that a file or a sheet of this name holds."""
    return _ROLE_OF_NAME.get(heading_key(name[:100]))
