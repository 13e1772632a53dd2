"""An alert as it stands on a page."""

from dataclasses import dataclass

from farmkm.report import figures
from farmkm.report.changes import Alert
from farmkm.report.pictures import Picture, picture
from farmkm.results.reader import Results

_TITLES = {
    "power_curve": ("Less power", "More power"),
    "relaxation_rate": ("Slower response", "Faster response"),
    "diffusion": ("Smoother power", "Noisier power"),
    "jump_contribution": ("Fewer jumps", "More jumps"),
    "state_share": ("Less time in state {state:.0f}", "More time in state {state:.0f}"),
    "stopped_share": ("Fewer stops", "Standing still"),
}
_REFERENCES = {
    "history_and_peers": "the turbine's earlier months, and its peers have not moved with it",
    "history": "the turbine's earlier months",
    "peers": "the turbine's peers in that month",
}
_OF_STOPS = (
    (
        "Beside its peers",
        "The turbine, in orange, and the peers that stood still most: a grid outage would stop them alike.",
        figures.alert_profile,
    ),
    ("Since when", "The same share by month: a step is a new stop.", figures.alert_trend),
)


@dataclass(frozen=True)
class Notice:
    alert: Alert
    pictures: tuple[Picture, ...] = ()

    @property
    def title(self) -> str:
        return _TITLES[self.alert["metric"]][self.alert["change"] > 0].format_map(self.alert)

    @property
    def anchor(self) -> str:
        """Its place on the turbine's page."""
        return f"{self.title}-{self.alert['since']}".lower().replace(" ", "-")


def illustrated(results: Results, alert: Alert) -> Notice:
    if alert["metric"] == "stopped_share":
        return Notice(alert, tuple(picture(*words, results, alert) for words in _OF_STOPS))
    by_state = alert["metric"] == "state_share"
    where = (
        f"state {alert['state']:.0f}"
        if by_state
        else f"{alert['wind_from_ms']:g} to {alert['wind_to_ms']:g} m/s"
    )
    profile = picture(
        "In which state" if by_state else "At which wind",
        f"In the shaded range, {where}, the orange month departs from {_REFERENCES[alert['reference']]}.",
        figures.alert_profile,
        results,
        alert,
    )
    trend = picture(
        "Since when",
        "The same range by month: a step is a change, and a steady gap to the peers is a difference.",
        figures.alert_trend,
        results,
        alert,
    )
    return Notice(alert, (profile, trend))
