import pytest

from farmkm.analysis.settings import Settings
from farmkm.catalog import load_catalog
from farmkm.errors import UsageError

MINIMAL = "output: results\nfarms:\n  north:\n    scada: data/north\n    rated_power_kw: 2000\n"


def load(folder, text):
    (folder / "catalog.yaml").write_text(text, "utf-8")
    return load_catalog(folder / "catalog.yaml")


def test_relative_paths_start_at_the_catalogs_folder(tmp_path):
    catalog = load(tmp_path, MINIMAL.replace("results", "s3://bucket/prefix/"))
    assert (catalog.output, catalog.farms["north"].scada) == (
        "s3://bucket/prefix",
        str(tmp_path / "data/north"),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            MINIMAL.replace("rated_power_kw", "rated_power"),
            "north: unknown key 'rated_power'. Did you mean 'rated_power_kw'",
        ),
        (MINIMAL + "    analysis: {state: 3}", "north.analysis: unknown key 'state'. Did you mean 'states'"),
        (MINIMAL + "    columns: {windspeed: ws}", "unknown column 'windspeed'. Did you mean 'wind_speed'"),
        (MINIMAL + "    timezone: CEST", "Name a place, such as Europe/Berlin"),
        (MINIMAL + "    timezone: Europe/Pari", "Did you mean 'Europe/Paris'"),
        (MINIMAL + "    analysis: {wind_window_s: -1}", "wind_window_s: Input should be 'auto', or: "),
        (MINIMAL + "    analysis: {lag_method: slope, lags: [1]}", "needs at least two lags"),
        (MINIMAL + "    scada: other", "the key 'scada' is given twice"),
        (MINIMAL.replace("2000", "-5"), "rated_power_kw: Input should be greater than 0"),
        (MINIMAL.replace("    rated_power_kw: 2000\n", ""), "give either rated_power_kw or"),
        (MINIMAL.replace("output: results\n", ""), "output: this key is required"),
        (MINIMAL.replace("results", "s3://key:secret@bucket/x"), "credentials do not belong in a URL"),
        ("farms: [", "is not valid YAML"),
    ],
)
def test_a_mistake_is_named_with_its_key(tmp_path, text, message):
    with pytest.raises(UsageError, match=message) as raised:
        load(tmp_path, text)
    assert str(tmp_path / "catalog.yaml") in str(raised.value)
    assert "secret" not in str(raised.value)


def test_turbine_ids_stay_text_and_a_listed_id_beats_a_pattern(tmp_path):
    types = "turbine_types: {a: {rated_power_kw: 1, turbines: [010, NO]},"
    types += " b: {rated_power_kw: 2, turbines: ['*']}}"
    farm = load(tmp_path, MINIMAL.replace("rated_power_kw: 2000", types)).farms["north"]
    assert [farm.type_of(turbine) for turbine in ("010", "NO", "8")] == ["a", "a", "b"]


def test_keys_beside_a_preset_win(tmp_path):
    analysis = (
        load(tmp_path, MINIMAL + "    analysis: {preset: wiedemann, resample_s: null}")
        .farms["north"]
        .analysis
    )
    assert (analysis.lag_method, analysis.power_bandwidth_kw, analysis.resample_s) == ("mean", 100, None)


def test_a_farm_must_be_named_only_if_there_are_several(tmp_path):
    assert load(tmp_path, MINIMAL).farm_name(None) == "north"
    catalog = load(tmp_path, MINIMAL + "  south: {scada: s, rated_power_kw: 1}")
    with pytest.raises(UsageError, match="Pick one with --farm"):
        catalog.farm_name(None)
    with pytest.raises(UsageError, match="Did you mean 'south'"):
        catalog.farm_name("suoth")


TYPED = (
    MINIMAL
    + """\
    cut_in_ms: 3.5  # measured in Süd
    columns: {power: 'Leistung (Ø)', temperature: Außen (°C)}
    cleaning:
      events:
        - {turbine: Süd-3, start: 2024-03-14 06:00, end: 2024-03-14 12:00}
"""
)


@pytest.mark.parametrize(
    "content",
    [
        *(
            TYPED.replace("\n", "\r\n").encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")
        ),
        TYPED.replace("  ", "\t").encode(),
        TYPED.replace("  ", "\xa0 ").replace(": ", ":\xa0").encode(),
        TYPED.replace("'Leistung (Ø)'", "\u201cLeistung (Ø)\u201d").encode(),
        TYPED.replace("data/north", "data\\north").encode(),
        TYPED.replace("3.5", "3,5").replace("2000", "2 000").encode(),
        TYPED.replace("2024-03-14 06:00", "14.03.2024 6:00").replace("2024-03-14 12:00", "45365.5").encode(),
    ],
    ids=range(10),
)
def test_it_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "saved.yaml").write_bytes(content)
    assert load_catalog(tmp_path / "saved.yaml") == load(tmp_path, TYPED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[" * 20_000 + "]" * 20_000, "is nested too deeply"),
        (
            "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(2000)),
            "nested too deeply",
        ),
        (
            "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)),
            "its aliases",
        ),
        ("farms: &a [*a]", "its aliases"),
        ("# long\n" * 400_000, "limit of 2 MiB"),
        ("output: !!int x", "has a tag"),
        ('output: "C:\\data"', "single quotes"),
        (MINIMAL.replace("2000", "2,000"), "rated_power_kw: Input should be a valid number"),
        (TYPED.replace("2024-03-14 06:00", "03/04/2024"), "start: '03/04/2024' can be read in more than one"),
    ],
    ids=range(9),
)
def test_what_is_past_a_limit_or_ambiguous_is_refused_in_a_line(tmp_path, text, message):
    with pytest.raises(UsageError, match=rf"^\S*catalog\.yaml.*{message}.*$"):
        load(tmp_path, text)


def test_new_keys_leave_a_calibrations_identity_alone_until_they_are_set(tmp_path):
    def settings(more):
        return Settings.of(load(tmp_path, MINIMAL + more).farms["north"], "default")

    named = settings("    columns: {time: Period end, power: P (kWh), wind_speed: Density corrected wind}")
    assert named.for_calibration() == {
        "rated_power_kw": 2000,
        "columns": named.columns,
        "units": {"power": "kW", "wind_speed": "m/s", "temperature": "C", "pressure": "hPa"},
        "analysis": {"resample_s": None, "wind_window_s": "auto", "states": 5},
    }
    assert (named.timestamps, named.named_units) == ("end", {"power": "kWh"})
    assert not named.cleaning.normalise_density
    assert Settings.from_stored(named.for_tables()).for_tables() == named.for_tables()
    for more in ("timestamps: end", "units: {pitch: rad}", "ingest: {date_order: day_first}"):
        assert settings(f"    {more}").for_summaries() != settings("").for_summaries()
