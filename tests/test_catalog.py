import pytest

from farmkm.catalog import load_catalog
from farmkm.errors import UsageError

MINIMAL = "output: results\nfarms:\n  north:\n    scada: data/north\n    rated_power_kw: 2000\n"


def load(folder, text):
    (folder / "catalog.yaml").write_text(text)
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
