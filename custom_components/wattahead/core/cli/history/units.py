"""What a column's numbers are: in which unit, and whether a running total."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...errors import ScenarioError, quote
from ...forecast.history import HOUR_SECONDS
from ...schema.quantities import Currency, Unit, read_quantity
from .column import Column
from .names import fold, unit_in
from .options import ColumnOptions, Note, settle

HIGHEST_HOME_KW = 100.0  # above it, watts or a meter's total are likelier
DEAREST_PRICE = 3.0  # above it as a rule, cents or a price per MWh are likelier
SURE_RISES, SURE_SHARE = 12, 0.85  # a total that is reset each day rises about ten times for each fall
DOUBTFUL_RISES, DOUBTFUL_SHARE = 4, 0.8

_ENERGY_WORDS = re.compile(r"energ|consum|usage|verbr[au]|bezug|yield|ertrag|production|erzeug|meter|reading|zähler")
_EXAMPLES = {Unit.POWER: ("W", "kW", "Wh", "kWh"), Unit.PRICE: ("/kWh", "ct/kWh", "/MWh")}


@dataclass(frozen=True)
class Meaning:
    """How a column's numbers convert: `zero + factor × number` is in the field's unit, or in kWh for an energy."""

    zero: float
    factor: float
    is_energy: bool = False
    is_total: bool = False


def meaning_of(column: Column, wanted: ColumnOptions, currency: Currency, note: Note) -> Meaning:
    """A column's conversion, from the options or else from the file. The column must be in order of time."""
    values = column.values[np.isfinite(column.values)]
    unit = wanted.unit or column.unit
    if unit is None:
        _check_plain(column, values, wanted, note)
        return Meaning(0.0, 1.0)
    meaning = _convert(column, unit, wanted, currency)
    if meaning.is_energy:
        meaning = Meaning(0.0, meaning.factor, True, _is_total(column, values * meaning.factor, wanted, note))
    elif wanted.is_total:
        raise column.refuse(None, f"is in {unit}, but a running total is an energy; {settle('unit', 'Wh', 'kWh')}")
    conversion = meaning.factor * (
        HOUR_SECONDS / _usual_step(column) if meaning.is_energy and not meaning.is_total else 1
    )
    ratio = abs(wanted.scale) / conversion
    if wanted.unit is None and abs(wanted.scale) != 1 and (ratio == 1 or (conversion < 0.1 and 0.1 < ratio < 10)):
        cause = f"is in {unit}, which is converted without a scale; remove the scale or, to apply both,"
        raise column.refuse(None, f"{cause} {settle('unit', unit)}")
    return meaning


def _convert(column: Column, unit: str, wanted: ColumnOptions, currency: Currency) -> Meaning:
    kind = wanted.field.unit
    written = unit.lower() if unit.startswith("mW") and wanted.unit is None else unit
    for each in (kind, Unit.ENERGY) if kind is Unit.POWER else (kind,):
        try:
            zero, one = (read_quantity(f"{number} {written}", each) for number in (0, 1))
        except ScenarioError:
            continue
        try:
            read_quantity(f"1 {written}", each, currency=currency)
        except ScenarioError as error:
            raise column.refuse(None, error.cause) from None
        return Meaning(zero, one - zero, each is not kind)
    raise column.refuse(None, f"is in {quote(unit)}, but must be {kind.wording}; if that is wrong, {_ask(wanted)}")


def _ask(wanted: ColumnOptions) -> str:
    return settle("unit", *_EXAMPLES.get(wanted.field.unit, (wanted.field.unit.symbol,)))


def _check_plain(column: Column, values: Floats, wanted: ColumnOptions, note: Note) -> None:
    """Refuse a column with no unit if anything suggests that it is not in the field's own."""
    kind, size = wanted.field.unit, np.abs(values * wanted.scale)
    if kind in (Unit.NUMBER, Unit.RATIO):
        return
    row, doubt = None, ""
    if wanted.is_total or (kind is Unit.POWER and _rises(values, SURE_RISES, SURE_SHARE)):
        doubt = "seems to be a running total"
    elif kind is Unit.POWER and np.quantile(size, 0.99) > HIGHEST_HOME_KW:
        row, doubt = int(np.nanargmax(np.abs(column.values))), "is too high for a home's kW"
    elif kind is Unit.PRICE and np.median(size) > DEAREST_PRICE:
        row, doubt = int(np.nanargmax(column.values)), "is too high for most currencies' price per kWh"
    elif wanted.scale == 1 and column.states_until is not None:
        doubt = "Home Assistant's export leaves it out"
    elif wanted.scale == 1 and kind is Unit.POWER and _ENERGY_WORDS.search(fold(column.name)):
        doubt = "may be a power or an energy"
    elif wanted.scale == 1 and (titled := unit_in(column.title)) not in (None, kind.symbol.lower()):
        doubt = f"the title speaks of {titled}"
    if doubt:
        raise column.refuse(row, f"names no unit, and {doubt}; {_ask(wanted)}")
    taken = f"column {quote(column.name)} names no unit and is read in {kind.symbol}"
    note(f"{column.path}: {taken}; to be sure, {_ask(wanted)}")


def _is_total(column: Column, kwh: Floats, wanted: ColumnOptions, note: Note) -> bool:
    if wanted.is_total is not None or not column.may_be_total:
        return bool(wanted.is_total)
    if _rises(kwh, SURE_RISES, SURE_SHARE):
        note(
            f"{column.path}: column {quote(column.name)} is read as a running total; if not, {settle('total', 'false')}"
        )
        return True
    is_high = np.median(np.abs(kwh)) * HOUR_SECONDS / _usual_step(column) > HIGHEST_HOME_KW
    if is_high or _rises(kwh, DOUBTFUL_RISES, DOUBTFUL_SHARE) or column.states_until is not None:
        raise column.refuse(
            None, f"may be a running total or the energy of each row; {settle('total', 'true', 'false')}"
        )
    return False


def _rises(values: Floats, times: int, share: float) -> bool:
    changes = np.diff(values)
    rises = int((changes > 0).sum())
    return rises >= times and rises >= share * int(np.count_nonzero(changes))


def _usual_step(column: Column) -> float:
    return float(np.median(np.diff(column.seconds))) if len(column.seconds) > 1 else HOUR_SECONDS
