"""`farmkm init`: a survey as a commented catalog, and as the lines that show its guesses."""

import json
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from farmkm.catalog import Units
from farmkm.catalog.farm import STANDARD_COLUMNS
from farmkm.ingest.exports import declarable_units
from farmkm.ingest.rated_power import find_peak, group_by_rating, unit_by_size
from farmkm.ingest.survey import Survey

_MOST_LISTED = 12
_WHY = {
    "shape": "values are logged on change, and held forward on a grid",
    "date_column": "the column of times holds only the time of day",
    "date_order": "proven by the dates in the file",
    "turbine": "the id of rows that name no turbine; 'ingest --turbine ID' gives another",
    "file_name": "where the id stands in a file's name",
    "step_s": "the grid's step, from how often power and wind speed are logged",
}
_CHOICES = {
    "date_order": "day_first  # or month_first",
    "decimal": "','  # or '.'",
    "encoding": "cp1251  # or cp1250, gbk, cp932, ...",
    "file_name": "'{turbine}.*'",
}


@dataclass(frozen=True)
class Draft:
    catalog: str
    findings: list[tuple[str, str]]
    questions: list[str]
    in_place: bool


def draft_catalog(
    survey: Survey, folder: Path, farm: str, timezone: str | None, rated_power_kw: float | None
) -> Draft:
    """`folder` is where the catalog will lie."""
    units, ratings, basis = _power(survey, rated_power_kw)
    questions = list(survey.questions.values())
    if not ratings:
        questions.append("The rated power cannot be told from this data. Set rated_power_kw.")
    lines = [
        _entry("scada", _scada(survey, folder, farm), "turbine=<id>/year=<yyyy>/month=<mm>/*.parquet"),
        *_rating_lines(ratings, basis),
        _entry("timezone", timezone or "UTC", "of times that carry no UTC offset, such as Europe/Berlin"),
        *_section("columns:  # standard name: name in the files", _column_lines(survey)),
        *_section("units:", [_entry(signal, unit) for signal, unit in units.items()]),
        *_section("ingest:", _ingest_lines(survey)),
    ]
    head = [
        "# Written by 'farmkm init'. Every value is a guess from the data: check it.",
        _entry("output", "results", "or s3://bucket/prefix"),
        "farms:",
        f"  {_scalar(farm)}:",
    ]
    catalog = "\n".join([*head, *(f"    {line}" for line in lines)]) + "\n"
    findings = _findings(survey, units, ratings, basis, timezone)
    return Draft(catalog, findings, questions, survey.scada is not None)


def _power(survey: Survey, given_kw: float | None) -> tuple[dict[str, str], dict[float, list[str]], str]:
    """The units that are not the standard ones, the turbines by rating, and what the ratings rest on."""
    stated = {signal: unit for signal, unit in survey.guess.units.items() if unit in declarable_units(signal)}
    wind_factor = Units.model_validate(stated).conversion("wind_speed")[0]
    peaks = {t: peak for t, sample in survey.samples.items() if (peak := find_peak(sample, wind_factor))}
    if peaks and "power" not in stated:
        stated["power"] = unit_by_size(
            max(peak.power for peak in peaks.values()) * (2000 / given_kw if given_kw else 1)
        )
    units = {signal: unit for signal, unit in stated.items() if unit != getattr(Units(), signal)}
    if given_kw or not peaks:
        return units, {given_kw: []} if given_kw else {}, "as given"
    factor = Units.model_validate(units).conversion("power")[0]
    ratings = group_by_rating(
        {turbine: replace(peak, power=peak.power * factor) for turbine, peak in peaks.items()}
    )
    if len(ratings) > 1:  # Turbines that never produced must still belong somewhere.
        max(ratings.values(), key=len).extend(sorted(survey.turbines - peaks.keys()))
    plateau = all(peak.plateau for peak in peaks.values())
    evidence = "the power in high wind" if plateau else "the highest power, which may be short of it"
    return units, ratings, f"estimated from {evidence}"


def _scada(survey: Survey, folder: Path, farm: str) -> str:
    if survey.scada is None:
        return f"data/{re.sub(r'[^A-Za-z0-9_-]+', '-', farm).strip('-') or 'farm'}"
    if survey.scada.startswith("s3://"):
        return survey.scada
    place, folder = Path(survey.scada).resolve(), folder.resolve()
    return Path(os.path.relpath(place, folder) if place.is_relative_to(folder) else place).as_posix()


def _rating_lines(ratings: dict[float, list[str]], basis: str) -> list[str]:
    if not ratings:
        return ["rated_power_kw:  # TO DO"]
    if len(ratings) == 1:
        return [_entry("rated_power_kw", f"{min(ratings):g}", basis)]
    lines = [f"turbine_types:  # {basis}"]
    for rating, turbines in ratings.items():
        listed = ", ".join(json.dumps(turbine, ensure_ascii=False) for turbine in turbines)
        lines += [f"  rated_{rating:g}:", f"    rated_power_kw: {rating:g}", f"    turbines: [{listed}]"]
    return lines


def _column_lines(survey: Survey) -> list[str]:
    guess, lines = survey.guess, []
    for standard in STANDARD_COLUMNS:
        if names := guess.columns.get(standard):
            lines.append(_entry(standard, names[0], f"or: {_listed(names[1:])}" if names[1:] else ""))
        elif standard in guess.lacking:
            lines.append(f"# {standard}:  TO DO, one of: {_listed(guess.names, 60)}")
    return lines


def _ingest_lines(survey: Survey) -> list[str]:
    keys = dict(survey.guess.ingest)
    if keys.get("shape") == "historian" and survey.step_s:
        keys["step_s"] = f"{survey.step_s:g}"
    lines = [_entry(key, value, _WHY.get(key, "")) for key, value in keys.items()]
    return lines + [
        f"# {key}: {choice}  TO DO" for key, choice in _CHOICES.items() if f"ingest.{key}" in survey.questions
    ]


def _findings(
    survey: Survey, units: dict[str, str], ratings: dict[float, list[str]], basis: str, timezone: str | None
) -> list[tuple[str, str]]:
    guess = survey.guess
    findings = [
        ("format", f"{survey.dialect}; {'partitioned, read in place' if survey.scada else guess.shape}")
    ]
    for standard in STANDARD_COLUMNS:
        if names := guess.columns.get(standard):
            unit = f" in {units[standard]}" if standard in units else ""
            others = f"  (could also be: {_listed(names[1:])})" if names[1:] else ""
            findings.append((standard, f"{names[0]}{unit}{others}"))
    partly = ", in the part that was read" * (not survey.whole)
    if survey.turbines:
        made_up = "  (the file names none: see ingest.turbine)" * ("turbine" in guess.ingest)
        findings.append(
            ("turbines", f"{len(survey.turbines)}: {_listed(sorted(survey.turbines))}{made_up or partly}")
        )
    if survey.step_s:
        findings.append(
            ("step", f"{survey.step_s / 60:g} min" if survey.step_s > 60 else f"{survey.step_s:g} s")
        )
    if survey.span_us:
        first, last = (
            str(np.datetime64(us, "us").astype("datetime64[m]")).replace("T", " ") for us in survey.span_us
        )
        findings.append(("span", f"{first} to {last}" + partly))
    if survey.local_times:
        advice = "" if timezone else ". Set timezone if they are local"
        findings.append(("time zone", f"the times carry none and are taken as {timezone or 'UTC'}{advice}"))
    if ratings:
        findings.append(("rated power", f"{' and '.join(f'{rating:g}' for rating in ratings)} kW, {basis}"))
    return findings


def _section(heading: str, lines: list[str]) -> list[str]:
    return [heading, *(f"  {line}" for line in lines)] if lines else []


def _entry(key: str, value: str, comment: str = "") -> str:
    return f"{key}: {_scalar(value)}" + f"  # {comment}" * bool(comment)


def _scalar(text: str) -> str:
    """Quoted unless every YAML reader takes it for this very text, or it is a plain number."""
    plain = re.fullmatch(r"[A-Za-z_/]([\w ./-]*\w)?|[1-9]\d*(\.\d+)?", text)
    if plain and text.lower() not in ("null", "true", "false", "yes", "no", "on", "off"):
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _listed(names: list[str], most: int = _MOST_LISTED) -> str:
    printable = ["".join(c if c.isprintable() else "?" for c in name) for name in names[:most]]
    return ", ".join(printable) + f" and {len(names) - most} more" * (len(names) > most)
