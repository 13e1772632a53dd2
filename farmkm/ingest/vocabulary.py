"""What vendors, historians and IEC 61400-25 call the standard columns."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from farmkm.ingest.names import split_unit

# Each list runs from the surest name to the least sure. A name with a `!` is too short or too common to
# count among other words: `P_avg` is power, and `P_gear_oil` is not.
_NAMES = {
    "time": "timestamp datetime dateandtime time zeitstempel datumzeit zeit uhrzeit fechahora horodatage "
    "date datum fecha hora heure epoch !ts !t !dt",
    "turbine": "!turbine !windturbine !wtg !wec !wea !wt !station !asset !unit !device !machine !anlage "
    "!aerogenerador !eolienne !turb !system !plant !id !name",
    "power": "activepower wturw actpower actpwr realpower power pwr wirkleistung leistung potenciaactiva "
    "potencia puissanceactive puissance !p !pact !patv !w !kw",
    "wind_speed": "windspeed horwdspd wdspd acwindsp windspd wndspd windgeschwindigkeit velocidadviento "
    "velocidaddelviento vitessevent vitesseduvent wspd ws !wind !vwind !v !viento !vent",
    "rotor_speed": "rotorspeed rotspd rotorrpm rtrrpm rotorspd mainsrpm rotordrehzahl rotrpm !rs !rpm !rotor",
    "generator_speed": "generatorspeed wgenspd gnspd genspeed genspd generatorrpm genrpm generatordrehzahl "
    "!ds",
    "pitch": "pitchangle blpthangval ptangvalbl pitch bladeangle pitcpos blattwinkel !ba !pab",
    "current": "activecurrent !current !gridcurrent !generatorcurrent !statorcurrent !gria !strom",
    "wind_direction": "winddirection horwddir wddir winddir windrichtung wdir !wa !wd !direction",
    "temperature": "ambienttemperature envtmp ambienttemp ambtemp ambietmp outdoortemperature outdoortemp "
    "outsidetemperature airtemperature airtemp externaltemperature aussentemperatur !temperature !temp !ot "
    "!etmp",
    "pressure": "airpressure envpres ambientpressure barometricpressure luftdruck !pressure",
    "air_density": "airdensity airden density luftdichte !rho",
    "status": "turbinestatus turst turbinestate operatingstate operatingstatus opstate !status !state",
    "tag": "!tag !signal !variable !channel !parameter !point !item !measurement !metric !sensor",
    "value": "!value !val !wert !valor !valeur !reading",
    "quality": "!quality",
}
_SPELLINGS = {
    spelling.lstrip("!"): (role, rank, spelling.startswith("!"))
    for role, spellings in _NAMES.items()
    for rank, spelling in enumerate(spellings.split())
}
_IDLE = re.compile(
    "avg|average|mean|mw|value|val|actual|act|inst|turbine|wtg|nacelle|nac|id|name|no|nr|number|code|utc|"
    "wtur|wmet|wrot|wnac|wgen|mag|f|ms"
)
_ANOTHER_QUANTITY = re.compile(
    "std|stddev|stdev|sd|dev|deviation|min|max|minimum|maximum|reactive|react|apparent|factor|setpoint|set|ref|"
    "reference|demand|limit|available|possible|potential|theoretical|expected|rated|nominal|curve|error|count|"
    "counter|energy|loss|lost|turbulence|gust|rate|relative|rel|zone|duration|reactiva|blind|oil|bearing"
)
_ELSEWHERE = {"lidar", "sodar", "mast", "mm", "met", "local", "farm", "park"}
WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")


@dataclass(frozen=True, order=True)
class Meaning:
    """`doubt` orders the names that may mean the same `role`."""

    doubt: float
    role: str


@lru_cache(maxsize=2**16)
def meaning(name: str) -> Meaning | None:
    """The role that the longest known phrase in `name` gives it."""
    plain = (
        unicodedata.normalize("NFKD", split_unit(name)[0].replace("ß", "ss"))
        .encode("ascii", "ignore")
        .decode()
    )
    words = [word.lower() for word in WORD.findall(re.sub(r"(?i)10[ _]?min", "", plain))]
    if len(words) > 12 or any(_ANOTHER_QUANTITY.fullmatch(word) for word in words):
        return None
    found = []
    for start in range(len(words)):
        for end in range(start + 1, len(words) + 1):
            phrase = "".join(words[start:end])
            if phrase not in _SPELLINGS:
                continue
            role, rank, alone = _SPELLINGS[phrase]
            others = [word for word in words[:start] + words[end:] if not _IDLE.fullmatch(word)]
            if role in ("temperature", "pressure") and alone:  # Inside the nacelle it is not the air's.
                others += [word for word in words if word in ("nacelle", "nac", "wnac", "wgen", "wrot")]
            if not (alone and others):
                doubt = (
                    rank / 100 + sum(3 if word in _ELSEWHERE else 1 for word in others) - ("utc" in words) / 2
                )
                found.append((not _IDLE.fullmatch(phrase), len(phrase), Meaning(doubt, role)))
    return max(found)[2] if found else None


def named(role: str, names: list[str]) -> list[int]:
    """The positions of the names that may mean `role`, the likeliest first."""
    meanings = [
        (found, at) for at, name in enumerate(names) if (found := meaning(name)) and found.role == role
    ]
    return [at for _, at in sorted(meanings)]
