"""The tables of a case, and the headings that papers and utilities give their columns.

Headings are compared without case, accents, spaces, punctuation or a unit, so each is listed once.
"""

from dataclasses import replace

from tnep.io.tables._headers import Column


def _column(
    name: str, synonyms: str = "", *, required: bool = False, text: bool = False, unit: str | None = None
) -> Column:
    return Column(name, tuple(synonyms.split()), required, text, unit)


_BUS = _column(
    "bus",
    "bus_i bus_id bus_no bus_number bus_name node barra nodo nudo nó barramento subestación subestação",
    required=True,
    text=True,
)
_FROM = _column(
    "from_bus",
    "from fbus bus_from from_node bus0 i de desde origen origem barra_de de_barra barra_origen barra_origem "
    "barra_inicial nodo_origen nodo_inicial envío",
    required=True,
    text=True,
)
_TO = _column(
    "to_bus",
    "to tbus bus_to to_node j a para hasta hacia destino barra_para para_barra barra_destino barra_final "
    "nodo_destino nodo_final recibo",
    required=True,
    text=True,
)

BUSES = (
    _BUS,
    _column("demand_mw", "demand load pd d demanda carga consumo", required=True, unit="MW"),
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
    _column("shunt_mw", "shunt gs", unit="MW"),
    _column("x", "lon longitude longitud"),
    _column("y", "lat latitude latitud"),
    _column("profile", "load_profile demand_profile perfil", text=True),
)

CORRIDORS = (
    _FROM,
    _TO,
    _column("reactance_pu", "reactance x xij br_x reactancia reatância", required=True, unit="pu"),
    _column(
        "capacity_mw",
        "capacity fmax fijmax pmax rating rate_a limit max_flow flow_limit capacidad capacidade límite "
        "flujo_máximo fluxo_máximo flujo_max fluxo_max",
        required=True,
        unit="MW",
    ),
    _column(
        "cost",
        "c cij construction_cost investment investment_cost costo coste custo inversión investimento",
        required=True,
    ),
    _column(
        "existing",
        "n0 nij0 n0ij existing_circuits circuits existente existentes circuitos circuitos_existentes "
        "líneas_existentes linhas_existentes",
        required=True,
    ),
    _column(
        "max_new",
        "nmax nijmax max_additions max_new_circuits max_nuevos max_novos máximo_nuevos máximo_novos "
        "nuevos_max novos_max max_adiciones max_adições",
    ),
    _column("shift_deg", "shift phase_shift desfase defasagem", unit="deg"),
    _column("angle_min_deg", "angle_min angmin ángulo_mínimo", unit="deg"),
    _column("angle_max_deg", "angle_max angmax ángulo_máximo", unit="deg"),
    _column("capacity_profile", "rating_profile", text=True),
    _column("name", "corridor_name", text=True),
    _column("kind", text=True),
    _column("group", text=True),
    _column("replaces", "replace", text=True),
    _column("earliest_stage", text=True),
)

# A corridor table may serve as a list of candidates, so `existing` is known there but not needed.
CANDIDATES = tuple(
    replace(column, required=False) if column.name == "existing" else column for column in CORRIDORS
)

LINKS = (
    _FROM,
    _TO,
    _column("min_mw", "link_min_mw", required=True, unit="MW"),
    _column("max_mw", "link_max_mw", required=True, unit="MW"),
)

UNITS = (
    _column("unit", "unit_name", required=True, text=True),
    _BUS,
    _column("mw", "unit_mw", unit="MW"),
    _column("min_mw", "unit_min_mw", unit="MW"),
    _column("max_mw", "unit_max_mw", required=True, unit="MW"),
    _column(
        "price",
        "unit_price price_per_mwh price_usd_mwh price_eur_mwh marginal_cost variable_cost precio preço "
        "costo_variable coste_variable custo_variável",
        unit="currency/MWh",
    ),
    _column("profile", "unit_profile availability_profile perfil", text=True),
    _column("carrier", "unit_carrier fuel technology combustible combustível tecnología", text=True),
    _column("must_run_mw", "unit_must_run_mw must_run", unit="MW"),
    _column("price_profile", "unit_price_profile", text=True),
    _column("must_run_profile", "unit_must_run_profile", text=True),
    _column("quadratic_cost", "unit_quadratic_cost marginal_cost_quadratic"),
    _column("fixed_cost", "unit_fixed_cost no_load_cost"),
)

COST_POINTS = (
    _column("unit", "unit_name", required=True, text=True),
    _column("output_mw", "output", required=True, unit="MW"),
    _column("cost_per_hour", required=True),
)

# Every other column is a profile.
HOURS = (
    _column("hour", "snapshot timestamp datetime time date hora fecha", text=True),
    _column("weight", "weights weighting duration peso duración duração"),
)

CASE = (_column("name", text=True), _column("base_mva", "sbase potencia_base", required=True))

TABLES = {
    "buses": BUSES,
    "corridors": CORRIDORS,
    "links": LINKS,
    "units": UNITS,
    "cost_points": COST_POINTS,
    "hours": HOURS,
    "case": CASE,
}
REQUIRED_TABLES = ("buses", "corridors")
