"""Reading CGMES. The XML is checked before pypowsybl sees it, and compared with what pypowsybl made of it."""

from __future__ import annotations

import io
import tempfile
import zipfile
from collections import Counter, defaultdict
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote_plus
from xml.parsers import expat

from tnep.errors import InputError
from tnep.io import limits
from tnep.io._files import PathLike, refusal, some
from tnep.io.adapters.powsybl_files import Member, library
from tnep.io.adapters.powsybl_parts import Notes, Parts
from tnep.io.adapters.powsybl_tables import read_tables

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
# Given, so that a user's own settings for pypowsybl cannot change the model.
_PARAMETERS = {
    "iidm.import.cgmes.source-for-iidm-id": "mRID",
    "iidm.import.cgmes.convert-boundary": "false",
    "iidm.import.cgmes.import-node-breaker-as-bus-breaker": "false",
    "iidm.import.cgmes.use-detailed-dc-model": "false",
}
_WHOLE_MODEL = "Give a folder or a .zip file with the EQ, SSH and TP files of one hour and their boundary set"
_LOADS = {"EnergyConsumer", "ConformLoad", "NonConformLoad", "StationSupply"}
_SWITCHES = {"Switch", "Breaker", "Disconnector", "LoadBreakSwitch", "Fuse", "Jumper", "GroundDisconnector"}
_SET_POINTS = {"EnergyConsumer.p", "RotatingMachine.p"}
_MACHINES = {"SynchronousMachine", "AsynchronousMachine"}
# Equipment that needs no element of its own in pypowsybl.
_PASSIVE = {"BusbarSection", "Junction", "Ground", "GroundingImpedance", "PetersenCoil"}
# Classes without a terminal that pypowsybl reads, or that cannot change a DC study of one hour.
_KNOWN_CLASSES = {
    *("FullModel", "Terminal", "ConnectivityNode", "TopologicalNode", "TopologicalIsland", "BoundaryPoint"),
    *("GeographicalRegion", "SubGeographicalRegion", "Substation", "VoltageLevel", "Bay", "Line"),
    *("BaseVoltage", "EquivalentNetwork", "ControlArea", "TieFlow", "ControlAreaGeneratingUnit"),
    *("LoadArea", "SubLoadArea", "ConformLoadGroup", "NonConformLoadGroup", "LoadResponseCharacteristic"),
    *("OperationalLimitSet", "OperationalLimitType", "CurrentLimit", "ApparentPowerLimit"),
    *("ActivePowerLimit", "VoltageLimit", "PowerTransformerEnd", "RegulatingControl", "CurveData"),
    *("ReactiveCapabilityCurve", "VsCapabilityCurve", "NonlinearShuntCompensatorPoint", "MutualCoupling"),
    *("FossilFuel", "HydroPowerPlant", "HydroPump", "WindPowerPlant", "SolarPowerPlant"),
    *("EnergySchedulingType", "ReportingGroup", "BusNameMarker", "Name", "NameType", "Season", "DayType"),
    *("Analog", "AnalogValue", "Discrete", "DiscreteValue", "MeasurementValueSource"),
    *("DCConverterUnit", "DCNode", "DCTerminal", "ACDCConverterDCTerminal", "DCTopologicalNode", "DCLine"),
    *("DCTopologicalIsland", "DCGround", "DCLineSegment", "DCBusbar", "DCShunt", "PerLengthDCLineParameter"),
    *("SvVoltage", "SvPowerFlow", "SvTapStep", "SvShuntCompensatorSections", "SvStatus", "SvSwitch"),
    *("SvInjection", "Equipment", "ConductingEquipment"),
}
_KNOWN_FAMILIES = ("TapChanger", "GeneratingUnit")
_HARMLESS_PROFILES = ("DiagramLayout", "GeographicalLocation", "Dynamics")
# Attributes that pypowsybl passes over, and that could change a result unless they are 0.
_IGNORED = {"GeneratingUnit.variableCost", "ACDCConverter.maxP", "ACDCConverter.minP"}
_KEPT = {"Terminal.ConductingEquipment", "OperationalLimitSet.Terminal", "RotatingMachine.GeneratingUnit"}
_KEPT |= {"IdentifiedObject.name", "Equipment.inService", "Model.profile", *_IGNORED, *_SET_POINTS}


class _Model:
    """The class of each object in a set of RDF files, and a few of its attributes."""

    def __init__(self) -> None:
        self.classes: dict[str, str] = {}
        self.values: dict[str, dict[str, str]] = defaultdict(dict)
        self.restated: list[str] = []

    def name(self, identifier: str) -> str:
        return self.values["IdentifiedObject.name"].get(identifier) or identifier

    def add(self, scan: _Scan) -> None:
        self.classes |= scan.classes
        for identifier, attribute, value in scan.values:
            if attribute in _SET_POINTS and self.values[attribute].get(identifier, value) != value:
                self.restated.append(identifier)
            self.values[attribute][identifier] = value


class _Scan:
    """One pass over an XML file. It refuses a document type, the only source of entities and fetches."""

    def __init__(self, file: Member) -> None:
        self.file = file
        self.is_rdf = False
        self.classes: dict[str, str] = {}
        self.values: list[tuple[str, str, str]] = []
        self._depth, self._objects, self._object = 0, 0, ""
        self._text: list[str] | None = None
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        try:
            parser.Parse(file.data, True)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise refusal(file.name, f"is not well-formed XML: {error}") from error

    @property
    def is_harmless(self) -> bool:
        profiles = [value for _, attribute, value in self.values if attribute == "Model.profile"]
        return bool(profiles) and all(any(word in p for word in _HARMLESS_PROFILES) for p in profiles)

    def _refuse_doctype(self, *_: Any) -> None:
        raise refusal(self.file.name, "has a DOCTYPE, which CGMES does not use and tnep does not accept")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        name = tag.rpartition(" ")[2]
        if self._depth == 1:
            self.is_rdf = tag == f"{_RDF} RDF"
        elif self._depth == 2:
            self._objects += 1
            if self._objects > limits.MAX_ROWS:
                raise refusal(self.file.name, f"has more than the limit of {limits.MAX_ROWS:,} objects")
            defined = attributes.get(f"{_RDF} ID")
            self._object = _identifier(defined or attributes.get(f"{_RDF} about", ""))
            if defined or name == "DifferenceModel":
                self.classes[self._object] = name
        elif self._depth == 3 and name in _KEPT:
            self._text = [_identifier(attributes.get(f"{_RDF} resource", ""))]
        elif self._depth > limits.MAX_NESTING:
            raise refusal(self.file.name, f"is nested deeper than the limit of {limits.MAX_NESTING}")

    def _characters(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)

    def _end(self, tag: str) -> None:
        if self._depth == 3 and self._text is not None:
            self.values.append((self._object, tag.rpartition(" ")[2], "".join(self._text).strip()))
            self._text = None
        self._depth -= 1


def _identifier(reference: str) -> str:
    """An object's identifier as pypowsybl gives it."""
    return unquote_plus(reference.rpartition("#")[2].removeprefix("urn:uuid:").removeprefix("_"))


def read_cgmes(source: PathLike, files: list[Member], notes: Notes) -> Parts:
    model, archive = _Model(), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as checked:
        for number, file in enumerate(files):
            scan = _Scan(file)
            if not scan.is_rdf:
                notes.add("files not read", [file.name])
            elif not scan.is_harmless:
                model.add(scan)
                checked.writestr(f"{number}_{PurePath(file.name).stem}.xml", file.data)
    _require_one_state(source, model)
    off = {item for item, value in model.values["Equipment.inService"].items() if value in ("false", "0")}
    off |= {item for item, unit in model.values["RotatingMachine.GeneratingUnit"].items() if unit in off}
    # pypowsybl would look for a missing boundary set in the user's home folder.
    with library(source, f". {_WHOLE_MODEL}") as module, tempfile.TemporaryDirectory() as empty:
        parameters = _PARAMETERS | {"iidm.import.cgmes.boundary-location": empty}
        grid = module.load_from_binary_buffer(archive, parameters)
        parts = read_tables(grid, notes, out_of_service=off)
        _note_losses(model, grid, notes)
        switches = grid.get_switches(attributes=["open", "voltage_level_id"])
        levels = grid.get_voltage_levels(attributes=["topology_kind"]).topology_kind
    merged = switches[~switches.open & (switches.voltage_level_id.map(levels) == "NODE_BREAKER")]
    notes.add(
        "closed switches that are not in service, taken as closed",
        (model.name(s) for s in merged.index if s in off),
    )
    return parts


def _require_one_state(source: PathLike, model: _Model) -> None:
    """pypowsybl takes a missing load as 0, and any one of several."""
    if not model.values["Terminal.ConductingEquipment"]:
        raise refusal(source, f"holds no CGMES equipment (EQ). {_WHOLE_MODEL}")
    stated = {item for attribute in _SET_POINTS for item in model.values[attribute]}
    powered = _LOADS | _MACHINES
    if missing := [item for item, kind in model.classes.items() if kind in powered and item not in stated]:
        raise refusal(
            source, f"states no power (SSH) for {some(map(model.name, missing), 3)}. {_WHOLE_MODEL}"
        )
    if model.restated:
        raise refusal(
            source, f"states several powers for {some(map(model.name, model.restated), 3)}. {_WHOLE_MODEL}"
        )
    if unknown := sorted(stated - model.classes.keys()):
        raise refusal(
            source, f"states power for {some(unknown, 3)}, which no EQ file describes. {_WHOLE_MODEL}"
        )


def _note_losses(model: _Model, grid: Any, notes: Notes) -> None:
    """Name what the files hold and pypowsybl's network does not."""
    properties = grid.get_elements_properties()
    imported = {*grid.get_identifiables().index, *grid.get_aliases().alias, *properties.value}
    owner = model.values["Terminal.ConductingEquipment"]
    equipment = set(owner.values())
    for item, kind in model.classes.items():
        if item in equipment and item not in imported and kind not in _PASSIVE:
            notes.add("equipment that pypowsybl leaves out", [f"{kind} {model.name(item)}"])
    others = Counter(kind for item, kind in model.classes.items() if item not in equipment)
    for kind, count in others.items():
        if kind not in _KNOWN_CLASSES and not any(family in kind for family in _KNOWN_FAMILIES):
            notes.add(f"{kind} left out", [count])
    for attribute in sorted(_IGNORED):
        given = (item for item, value in model.values[attribute].items() if value.strip("+-0."))
        notes.add(f"{attribute} left out", map(model.name, given))
    rated = dict.fromkeys(owner.get(end, "") for end in model.values["OperationalLimitSet.Terminal"].values())
    notes.add(
        "ratings of switches left out", (model.name(s) for s in rated if model.classes.get(s) in _SWITCHES)
    )
    units = Counter(model.values["RotatingMachine.GeneratingUnit"].values())
    shared = (model.name(unit) for unit, machines in units.items() if machines > 1)
    notes.add("generating units whose machines each have the whole unit's limits", shared)
