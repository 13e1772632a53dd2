"""Writes the demo farm into the compose stack's bucket. Files that are there already stay."""

from pathlib import Path

from farmkm.catalog import load_catalog
from farmkm.simulation.demo import write_farm
from farmkm.storage import Folder

if __name__ == "__main__":
    # Always this catalog, never FARMKM_CATALOG: simulated files must not land among a real farm's.
    scada = load_catalog(Path(__file__).with_name("catalog.yaml")).farms["demo"].scada
    write_farm(Folder(scada))
    print(f"The demo farm is in {scada}.")
