"""What the catalog says of the turbines that have had data so far, as the farm analyses take it."""

import numpy as np

from farmkm.analysis.farm.month import Site, SiteChange
from farmkm.parsing.ids import id_key
from farmkm.pipeline.survey import Survey


def site_of(survey: Survey, types: dict[str, str]) -> Site:
    """Describe the turbines of `types`, which gives each one's type in order of their first months."""
    farm, settings = survey.request.farm, [survey.settings[kind] for kind in types.values()]
    places = {id_key(turbine): n for n, turbine in enumerate(types)}
    changes = []
    for change in sorted(farm.changes, key=lambda change: change.day):
        named = {
            places[key] for key in (id_key(farm.current_id(name)) for name in change.turbine) if key in places
        }
        if changed := tuple(sorted(named if change.turbine else places.values())):
            changes.append(SiteChange(change.day, change.name, changed))
    accepted = {farm.current_id(turbine): month for turbine, month in farm.alerts.accepted.items()}
    return Site(
        turbines=tuple(types),
        types=tuple(types.values()),
        rated_power_kw=np.array([one.rated_power_kw for one in settings]),
        cut_in_ms=np.array([one.cut_in_ms for one in settings]),
        rotor_diameter_m=np.array([one.rotor_diameter_m for one in settings], float),
        degrees=np.array([survey.positions.get(turbine, (np.nan, np.nan)) for turbine in types]),
        thresholds=farm.alerts.model_copy(update={"accepted": accepted}),
        farm=survey.request.farm_name,
        changes=tuple(changes),
        retired_us={name: round(at.timestamp() * 1e6) for name in types if (at := farm.retired_at(name))},
        price_per_mwh=farm.price_per_mwh,
        currency=farm.currency,
        settings=survey.settings,
    )
