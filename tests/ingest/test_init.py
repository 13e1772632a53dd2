import numpy as np
import pandas as pd
import pytest

from farmkm.catalog import load_catalog
from farmkm.parsing.vocabulary import meaning


def scada(rated_kw=2300, rows=600):
    wind = np.random.default_rng(2).uniform(3, 20, rows).round(2)
    power = (rated_kw * np.minimum(wind / 12, 1) ** 3).round(1)
    return pd.DataFrame(
        {"time": pd.date_range("2024-03-13", periods=rows, freq="5s"), "power": power, "wind": wind}
    )


def written_farm():
    return load_catalog("catalog.yaml").farms["farm"]


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("WTUR_W", "power"),
        ("WTUR.W.mag.f", "power"),
        ("WMET_HorWdSpd", "wind_speed"),
        ("WMET_HorWdDir", "wind_direction"),
        ("WROT_RotSpd", "rotor_speed"),
        ("WROT_BlPthAngVal", "pitch"),
        ("WMET_EnvTmp", "temperature"),
        ("Grd_Prod_Pwr_Avg", "power"),
        ("Amb_WindSpeed_Avg", "wind_speed"),
        ("wtc_ActPower_mean", "power"),
        ("wtc_GenRpm_mean", "generator_speed"),
        ("Wirkleistung [kW]", "power"),
        ("Außentemperatur", "temperature"),
        ("StationId", "turbine"),
        ("Turbine Power", "power"),
        ("Turbine status", "status"),
        ("Reactive power", None),
        ("Power setpoint", None),
        ("WindSpeedSD", "wind_speed_std"),
        ("Gearbox temperature", None),
        ("Nacelle Temperature", None),
        ("Nacelle ambient temperature", "temperature"),
        ("Power (max)", None),
    ],
)
def test_vendors_names(name, role):
    assert getattr(meaning(name), "role", None) == role


def test_init_shows_its_guesses_and_lists_the_other_candidates(site, farmkm):
    rows = scada().rename(columns={"power": "WTUR_W", "wind": "WMET_HorWdSpd"})
    rows = rows.assign(**{"Mast wind speed": 5.5, "WTG": "007", "WTUR_W": 1000 * rows.WTUR_W})
    code, printed = farmkm("init", site.file(rows.to_csv(index=False)))
    assert code == 0
    for finding in (
        "WTUR_W in W",
        "could also be: Mast wind speed",
        "1: 007",
        "5 s",
        "2300 kW",
        "farmkm ingest",
    ):
        assert finding in printed
    farm = written_farm()
    assert farm.columns == {
        "time": "time",
        "power": "WTUR_W",
        "wind_speed": "WMET_HorWdSpd",
        "turbine": "WTG",
    }
    assert (farm.units.power, farm.rated_power_kw) == ("W", 2300)
    assert "# or: Mast wind speed" in (site.folder / "catalog.yaml").read_text()


def test_a_catalog_is_overwritten_only_when_asked(site, farmkm):
    export, catalog = site.file(scada().to_csv(index=False)), site.file("mine", "catalog.yaml")
    code, printed = farmkm("init", export)
    assert (code, catalog.read_text()) == (2, "mine")
    assert "--force" in printed
    assert farmkm("init", export, "--force", "--turbine", "010", "--timezone", "Asia/Tokyo")[0] == 0
    assert (written_farm().ingest.turbine, written_farm().timezone) == ("010", "Asia/Tokyo")


def test_turbines_side_by_side_of_two_ratings_in_megawatts(site, farmkm):
    rows = pd.DataFrame({"time": scada().time})
    for turbine, rated_kw in (("WEA 01", 2000), ("WEA 02", 3450), ("WEA 03", 2000)):
        rows[f"{turbine}: Leistung"] = scada(rated_kw).power / 1000
        rows[f"{turbine}: Windgeschwindigkeit"] = scada().wind
    export = site.file(rows.to_csv(index=False, sep=";", decimal=","))
    assert farmkm("init", export)[0] == farmkm("ingest", export)[0] == 0
    types = {kind.rated_power_kw: kind.turbines for kind in written_farm().types.values()}
    assert types == {2000: ("WEA 01", "WEA 03"), 3450: ("WEA 02",)}
    assert site.rows().groupby("turbine").power.max().tolist() == [2000, 3450, 2000]


@pytest.mark.parametrize("name", ["in/Scada_{}_2024-03.csv", "in/{}/march.csv"])
def test_a_file_for_each_turbine(site, farmkm, name):
    for turbine in ("WTG07", "WTG12"):
        site.file(scada().to_csv(index=False), name.format(turbine))
    assert farmkm("init", "in")[0] == farmkm("ingest", "in")[0] == 0
    assert site.rows().turbine.value_counts().to_dict() == {"WTG07": 600, "WTG12": 600}


def test_a_worksheet_for_each_turbine(site, farmkm):
    with pd.ExcelWriter("farm.xlsx") as book:
        for turbine in ("T1", "T2"):
            scada(rows=50).to_excel(book, sheet_name=turbine, index=False)
    assert farmkm("init", "farm.xlsx")[0] == farmkm("ingest", "farm.xlsx")[0] == 0
    assert site.rows().turbine.value_counts().to_dict() == {"T1": 50, "T2": 50}


def test_files_that_may_be_of_different_turbines_are_not_merged(site, farmkm):
    files = [site.file(scada().to_csv(index=False), name) for name in ("1.csv", "2.csv")]
    assert "ingest.file_name" in farmkm("init", *files)[1]
    assert farmkm("ingest", *files)[0] == 2


def test_a_partitioned_folder_is_used_in_place(site, farmkm):
    site.file(scada().to_parquet(), "lake/turbine=007/year=2024/month=03/part-0.parquet")
    code, printed = farmkm("init", "lake")
    assert (code, written_farm().scada) == (0, str(site.folder / "lake"))
    assert "Next: farmkm run" in printed


def test_what_init_cannot_settle_it_asks(site, farmkm):
    export = site.file("time,power,wind\n01/02/2024 10:00,500,7\n")
    code, printed = farmkm("init", export)
    assert code == 0
    assert "Set ingest.date_order" in printed
    assert written_farm().ingest.date_order is None
    printed = farmkm("init", site.file("time,a,b,c\n2024-03-12,1,2,3\n"), "--force")[1]
    assert "Name it under columns.power" in printed


def test_odd_names_survive_in_the_catalog(site, farmkm):
    name = "Power: 'x' # \"y\" {z}"
    assert farmkm("init", site.file(scada().rename(columns={"power": name}).to_csv(index=False)))[0] == 0
    assert written_farm().columns["power"] == name
