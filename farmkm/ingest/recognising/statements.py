"""What a sheet's names and titles say of its units, its zone and its records."""

from dataclasses import dataclass

from farmkm.catalog import Farm
from farmkm.catalog.units import offered_units
from farmkm.errors import UsageError
from farmkm.ingest.account import FileAccount
from farmkm.ingest.decoding.sheet import Sheet
from farmkm.ingest.recognising.binding import Binding
from farmkm.ingest.recognising.titles import stated_zone, states_ends
from farmkm.parsing.names import zone_in
from farmkm.parsing.vocabulary import is_density_corrected, statistic
from farmkm.scada.limits import ESSENTIAL
from farmkm.wording import shown

_NOT_CONVERTED = {"kvar", "kVA", "Bft"}


@dataclass(frozen=True)
class Statements:
    """`zone` is that of times with no offset. `stamps_ends` says that a record's time is its end."""

    zone: str
    zone_is_stated: bool
    stamps_ends: bool


def read_statements(sheet: Sheet, binding: Binding, farm: Farm, account: FileAccount) -> Statements:
    """Notes in `account` all that is taken from the sheet and not from the catalog."""
    for group in binding.groups.values():
        for signal, at in group.items():
            _check_name(sheet.name, sheet.names[at], sheet.units[at], signal, farm, account)
    time_name = sheet.names[binding.time.main]
    ends = farm.stamps_ends(time_name) or (
        "timestamps" not in farm.model_fields_set and states_ends(sheet.titles)
    )
    if ends and farm.timestamps != "end":
        account.note("Its times mark the ends of records, whose starts were stored. 'timestamps' sets this.")
    said, zone = stated_zone(sheet.titles)
    in_units_row = sheet.units[binding.time.main] == "utc" and "utc" not in time_name.lower()
    zone = zone_in(time_name) or ("UTC" if in_units_row else zone)
    if farm.ingest.timezone:
        return Statements(farm.ingest.timezone, False, ends)
    if zone and zone != farm.timezone and "timezone" in farm.model_fields_set:
        account.note(f"Its times were read in {zone}, as it says. If it is wrong, set ingest.timezone.")
    elif said and not zone:
        account.note(
            f"Its time zone {shown(said)} does not tell whether there is summer time. Times were read in "
            f"{farm.timezone}: check timezone in the catalog."
        )
    return Statements(zone or farm.timezone, bool(zone), ends)


def _check_name(
    source: str, name: str, unit: str | None, signal: str, farm: Farm, account: FileAccount
) -> None:
    taken = farm.units.of(signal, unit)
    if signal in farm.units.model_fields_set:
        if unit in offered_units(signal) and unit != taken:
            account.note(
                f"'{name}' is in {unit} by its name, but was read in {taken}, as units.{signal} says."
            )
    elif unit in _NOT_CONVERTED and signal in ESSENTIAL:
        raise UsageError(
            f"{source}: '{name}' is in {unit}, which units.{signal} does not offer. Name another column "
            f"under columns.{signal}, or export it in {offered_units(signal)[0]}."
        )
    kind = statistic(name)
    if signal in ESSENTIAL and kind not in (None, "mean") and statistic(farm.columns.get(signal, "")):
        account.note(f"'{name}' is a {kind} by its name, but was read as the mean. Check columns.{signal}.")
    normalising = "normalise_density" in farm.cleaning.model_fields_set and farm.cleaning.normalise_density
    if signal == "wind_speed" and normalising and is_density_corrected(name):
        account.note(f"'{name}' is corrected for density already. Set cleaning.normalise_density to false.")
