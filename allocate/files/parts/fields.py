"""The columns that a parts list may have: every key of a component, and those of a hierarchy."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, PlainValidator

from allocate.files.tables.headers import Field, Kind
from allocate.model.component import Component
from allocate.model.keys.failure import FAILURE_KEYS

_DEEPEST_KEY = 3

WAYS_TO_FAIL = tuple(
    dict.fromkeys(["failure_rate", "mtbf", *FAILURE_KEYS, "options", "equipment_class", "observed"])
)

# Headers that name the row for certain, the most telling first.
NAMES = (
    *("name", "component", "component name", "part", "part name", "item name", "equipment"),
    *("equipment name", "system tree item", "lru", "device", "element", "unit name", "block name"),
    *("components", "parts", "bauteil", "komponente", "composant", "componente", "nom", "nome"),
)
# Headers that name it where nothing better does, and may otherwise say where it belongs.
GROUPS = ("subassembly", "assembly", "module", "block", "subsystem", "group", "baugruppe")
IDENTIFIERS = ("id", "hardware id", "item id", "part id", "component id", "gen uid", "uid")
LESSER_NAMES = (
    *("item", "unit", "designator", "reference", "reference designator", "ref des", "ref", "tag"),
    *("description", "part description", "item description", "nomenclature", "bezeichnung"),
    *GROUPS,
    *IDENTIFIERS,
    *("design item id", "part number", "part no", "p n", "manufacturer part number", "index"),
    *("asset", "asset name", "device name", "lru name", "module name", "assembly name"),
    *("subsystem name", "equipment description", "component description", "instrument", "machine"),
    *("equipment tag", "equipment id", "tag no", "tag number"),
)
# Headers that some tools use for the copies of a part, and others for the parts inside it.
COUNTS = ("component count", "number of components", "number of parts")

_LAYOUT = (
    Field("name", "text", (*NAMES[1:], *LESSER_NAMES)),
    Field("id"),  # A header that reads ID is a name first; see `settle_columns`.
    Field(
        "parent",
        "text",
        ("parent id", "parent name", "parent assembly", "next higher assembly", "nha"),
    ),
    Field("level", "text", ("indenture level", "indenture", "bom level", "indent", "lvl", "wbs")),
    Field("path", "text", ("hierarchy", "hierarchy path", "assembly path", "sheet")),
    Field("in_system", "flag", ("include", "included", "fitted", "installed")),
    Field("extended_failure_rate", "rate"),
    Field("improvable", "flag"),
    Field("operating_time", "time", ("mission time of subassembly",)),
)

_SPELLINGS = {
    "quantity": (
        *("qty", "count", "number of units", "number off", "no off", "qty per assembly"),
        *("quantity per assembly", "qpa", "installed quantity", "anzahl", "menge", "quantite"),
        *("quantidade", "cantidad", "stuck", "stuckzahl", "stk", "qte", "qtd", *COUNTS),
    ),
    "required": (
        *("number required", "units required", "required to work", "minimum required"),
        *("min required", "needed", "need", "number needed", "units needed"),
    ),
    "failure_rate": (
        *("fr", "lambda", "λ", "λp", "lambda p", "hazard rate", "fail rate", "rate"),
        *("ausfallrate", "taux de defaillance", "taxa de falha", "taxa de falhas"),
    ),
    "mtbf": (
        "mttf",
        "mean time between failures",
        "mean time between failure",
        "mean time to failure",
    ),
    "mttr": ("repair time", "mean time to repair", "mean repair time"),
    "reliability": ("mission reliability", "zuverlassigkeit", "fiabilite", "confiabilidade"),
    "unreliability": ("failure probability", "probability of failure"),
    "availability": ("disponibilidade", "disponibilite", "verfugbarkeit"),
    "unavailability": ("forced outage rate", "for"),
    "duty_cycle": ("duty", "duty factor"),
    "max_reliability": (
        "maximum reliability",
        "max achievable reliability",
        "maximum achievable reliability",
    ),
    "max_mtbf": ("maximum mtbf",),
    "max_quantity": ("max qty", "maximum quantity"),
    "price": ("cost", "custo", "preis", "prix"),
    "allocation_weight": ("weighting factor", "weight factor"),
    "intricacy": ("intricacy factor",),
    "performance_time": ("operating time index",),
    "environment": ("environment factor",),
    "part_count": ("number of sub elements", "number of items in subassembly", "parts count"),
    "essentiality": ("importance factor",),
    "life.weibull.shape": ("weibull shape", "weibull beta", "shape parameter"),
    "life.weibull.scale": (
        "weibull scale",
        "weibull eta",
        "characteristic life",
        "scale parameter",
    ),
    "life.weibull.location": ("weibull location", "weibull gamma"),
    "equipment_class": ("prep class", "class code"),
    "observed.exposure": ("exposure", "unit hours"),
    "observed.passes": ("passes",),
    "observed.trials": ("trials",),
    "preventive.every": ("preventive interval", "pm interval"),
    "preventive.duration": ("pm duration",),
}


@cache
def component_fields() -> tuple[Field, ...]:
    return tuple(Field(key, kind, _SPELLINGS.get(key, ())) for key, kind in _keys_of(Component, ()))


def parts_list_fields() -> tuple[Field, ...]:
    return (*_LAYOUT, *component_fields())


def _keys_of(model: type[BaseModel], path: tuple[str, ...]) -> Iterator[tuple[str, Kind]]:
    """Dotted keys. One that holds a mapping or list takes it written as YAML in one cell."""
    if not model.__pydantic_fields_complete__:
        model.model_rebuild()
    for name, field in model.model_fields.items():
        here = (*path, field.alias or name)
        parts = list(_parts(field.annotation, field.metadata))
        yield ".".join(here), "code" if name == "formula" else _kind(parts)
        for part in parts if len(here) < _DEEPEST_KEY else ():
            if isinstance(part, type) and issubclass(part, BaseModel):
                yield from _keys_of(part, here)
            elif get_origin(part) is dict and not path:
                kind = _kind(list(_parts(get_args(part)[1], [])))
                if kind != "yaml":
                    yield f"{here[0]}.*", kind


def _parts(annotation: Any, metadata: list[Any]) -> Iterator[Any]:
    """The readers and types of which an annotation is a union."""
    if readers := [each for each in metadata if isinstance(each, PlainValidator)]:
        yield readers[-1]
    elif get_origin(annotation) is Annotated:
        inner, *notes = get_args(annotation)
        yield from _parts(inner, notes)
    elif get_origin(annotation) in (None, dict, tuple, list, Literal):
        yield annotation
    else:
        for member in get_args(annotation):
            yield from _parts(member, [])


def _kind(parts: list[Any]) -> Kind:
    for part in parts:
        if isinstance(part, PlainValidator):
            return _kind_read_by(part.func)
        if part is bool:
            return "flag"
        if get_origin(part) is Literal:
            return "choice"
    return "yaml"


def _kind_read_by(read: Callable[..., Any]) -> Kind:
    """A reader is a function, so its kind is found from what it takes."""

    def takes(text: str) -> bool:
        try:
            read(text)
        except ValueError:
            return False
        return True

    if takes("some words"):
        return "code"
    if takes("1 m"):
        return "length"
    if takes("1 h"):
        return "time"
    if takes("1 FIT"):
        return "rate"
    if takes("0.5") and not takes("2"):
        return "probability"
    if takes("2"):
        return "number" if takes("2.5") else "count"
    return "code"
