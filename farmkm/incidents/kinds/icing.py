"""`icing`: lost power or standstill that ice explains."""

from farmkm.analysis.farm.declaration import Memory, noted, notes_in
from farmkm.analysis.farm.episodes import episodes_in
from farmkm.analysis.farm.ice import ICE
from farmkm.analysis.farm.losses import LOSSES
from farmkm.analysis.farm.month import FarmMonth
from farmkm.incidents.charts import energy_days
from farmkm.incidents.episode_evidence import evidence_of
from farmkm.incidents.evidence import Incident, Verdict
from farmkm.incidents.kind import Description, Detected, IncidentKind
from farmkm.incidents.sentences import minute_of
from farmkm.wording import two_digits


def detect(month: FarmMonth, memory: Memory, ice: Memory, losses: Memory) -> Detected:
    """Give each episode what it lost, running and standing. One that lasts in the warm is withdrawn."""
    earlier, ongoing = dict(notes_in(memory, "ongoing")), {}
    for episode in (episode for episode in episodes_in(ice) if episode.raised is not None):
        n, key, doubted = episode.turbine, str(episode.turbine), episode.facts.get("in_the_warm")
        running, standing = earlier.get(key, (0, 0)) if episode.carried else (0, 0)
        running += float(ice["lost_mwh"][n, episode.records].sum())
        standing += float(losses["stopped_lost_mwh"][n, episode.records].sum())
        if episode.over is None:
            ongoing[key] = running, standing
        if doubted != "before":
            details = {"running_mwh": running, "standing_mwh": standing, **episode.facts}
            ending: Verdict = "unfounded" if doubted else "over"
            yield from evidence_of(month, episode, ending, energy_mwh=-running - standing, details=details)
    return {"ongoing": noted(ongoing)}


def describe(incident: Incident) -> Description:
    """Say when, how cold it was, and how the energy was lost."""
    details, when = incident.details, f"Since {minute_of(incident.onset_us)}"
    if incident.end_us:
        when = f"From {minute_of(incident.onset_us)} to {minute_of(incident.end_us)}"
    ways = (("running_mwh", "while it ran below its warm curve"), ("standing_mwh", "while it stood"))
    lost = " and ".join(f"{two_digits(details[key])} MWh {way}" for key, way in ways if details[key] > 0)
    cold = f", at down to {details['coldest_c']:.0f} °C" if "coldest_c" in details else ""
    check = (
        "It should pass with the thaw. Keep people clear of falling ice."
        if incident.status == "open"
        else None
    )
    return Description("Ice", f"{when}{cold}: ice took {lost or 'no energy'}.", check)


ICING = IncidentKind(
    name="icing",
    version=1,
    after=(ICE, LOSSES),
    gives=(),
    detect=detect,
    describe=describe,
    evidence=energy_days,
    explains=("performance", "stop", "sensor"),
)
