"""What a column's header says that it holds."""

import re
import unicodedata
from functools import lru_cache

UNITS = (
    "h|hr|hrs|hours?|s|secs?|seconds?|ms|mins?|minutes?|d|days?|wks?|weeks?|mos?|months?|y|yrs?|years?"
    "|k?cycles?|k?cyc|km|kilomet(?:er|re)s?|mi|miles?|revs?|revolutions?|operations|ops|actuations"
    "|stunden?|std|tage?|zyklen|heures?|jours?|horas?|dias?|ciclos|ore|giorni|uren|dagen"
)
_TIME = "time|times|t|age|hours|days|cycles"
_FAILED = "fail|fails|failed|failures?|deaths?|dead|died|events?|cracked"
_SUSPENDED = "(?:right )?censored|suspended|suspensions?|survived|survivors|withdrawn|withdrawals|run ?outs?"
_NUMBER_OF = "(?:n|no|num|number|qty|count)(?: of)?"
_END = f"(?: (?:bound|end|endpoint|limit))?(?: (?:{_TIME}))?"
_OF_INTERVAL = f"(?:(?:{_TIME}|interval|int|inspection) )?"

# Each role has tiers of headers, the surest first. The first pattern that fits a header wins.
_PATTERNS = [
    ("causes", 0, "true (?:cause|component)"),
    ("truncation", 0, "tr|right trunc\\w*(?: time)?"),
    ("entry", 0, f"(?:(?:{_TIME})(?: at| of)? )?(?:(?:late |delayed )?entry|enter|entered)(?: (?:{_TIME}))?"),
    ("entry", 0, f"tl|(?:left )?trunc\\w*(?: at| (?:{_TIME}))?"),
    ("lower", 0, f"{_OF_INTERVAL}(?:lower|left|low|lo|from){_END}|lb|xl|t ?l|last inspect\\w*(?: time)?"),
    ("upper", 0, f"{_OF_INTERVAL}(?:upper|right|high|hi|to){_END}|ub|xr|t ?u"),
    ("lower", 0, "von|untergrenze|last (?:seen )?(?:ok|good|working|alive)"),
    ("upper", 0, "bis|obergrenze|(?:first )?(?:seen|found) failed"),
    ("lower", 1, f"{_OF_INTERVAL}(?:start|begin){_END}|tstart|time ?1"),
    ("upper", 1, f"{_OF_INTERVAL}(?:end|stop){_END}|tstop|time ?2"),
    ("lower", 2, "l|min"),
    ("upper", 2, "u|r|max"),
    ("event", 0, f"(?:is |has |did )?(?:{_FAILED}|observed|status|delta|δ|uncensored)(?: (?:observed|occurred))?"),
    ("event", 0, f"(?:{_FAILED}|status|unit|vital) (?:status|indicator|ind|flag|code)|fustat|ausfall|ausgefallen"),
    ("event", 0, "(?:state |condition |status )?(?:f (?:or )?s|fail\\w* (?:or )?susp\\w*)"),
    ("event", 1, "state|outcome|result|condition|(?:event |obs\\w* )?type|e|d|omega|zustand|etat|statut|estado|stato"),
    ("censored", 0, f"(?:is |was )?(?:{_SUSPENDED}|(?:still )?(?:alive|running|working)|zensiert)(?: flag| indicator)?"),
    ("unclear", 0, "c|(?:right )?(?:cens|cnsr|censor|censors|censoring|censorship|censure|zensur)(?: (?!time)\\w+)?"),
    ("failures", 0, f"{_NUMBER_OF} (?:of )?(?:fails?|failed|failures?|deaths?|dead|died|cracked)|failure count"),
    ("suspensions", 0, f"{_NUMBER_OF} (?:{_SUSPENDED}|censor)|suspension count"),
    ("count", 0, "counts?|qty|quantity|freq|frequency|frequencies|multiplicity|number in (?:state|group)"),
    ("count", 0, f"{_NUMBER_OF} (?:units|items|parts|systems|events|cases|obs\\w*)|(?:unit|case) count"),
    ("count", 0, "anzahl|haufigkeit|nombre|effectif|quantite|cantidad|frecuencia|aantal"),
    ("count", 1, "n"),
    ("candidates", 0, "(?:candidates?|cand|suspects?)(?: (?:sets?|components?|causes?))?|mrs|masked set"),
    ("candidates", 0, "(?:possible|suspect\\w*) (?:causes?|components?)|kandidaten"),
    ("candidates", 1, "(?:(?:failure|fail|failed|root) )?(?:modes?|causes?)(?: of failure)?|ursache"),
    ("candidates", 1, "(?:failed|failing) (?:components?|parts?)|ausfallursache"),
    ("candidates", 2, "components?|sets?"),
    ("suspension times", 0, f"(?:{_SUSPENDED}|censor|censoring) (?:{_TIME})"),
    ("time", 0, "times?|(?:life|lives)(?: ?times?| ?span| length| data)?|ttf|tte|durations?|futime|state end time"),
    ("time", 0, f"(?:failure|fail|event|survival|surv|observed|obs|exit) ?(?:{_TIME})|time failed|exit"),
    ("time", 0, f"(?:{_TIME}|{UNITS}) (?:to|at|of|until|before) (?:fail\\w*|event|death|exit|f or s)(?: or \\w+)?"),
    ("time", 0, "zeit|ausfallzeit|lebensdauer|laufzeit|dauer|temps|duree(?: de vie)?|tiempo|tempo|tijd|tid|czas"),
    ("time", 1, "t|t ?i|hours?|hrs?|minutes|seconds|days|weeks?|months|years|k?cycles|km|kilomet(?:er|re)s|miles"),
    ("time", 1, "mileage|distance|odometer|(?:million )?rev(?:olution)?s|stunden|zyklen|heures|horas|betriebsstunden"),
    ("time", 1, "(?:operating|operation|running|run|service|test|total|elapsed|flight) ?(?:time|hours|cycles|life)"),
]  # fmt: skip
_ROLES = [(role, tier, re.compile(pattern)) for role, tier, pattern in _PATTERNS]
_TRAILING_UNIT = re.compile(rf" (?:in )?(?:(?:thousands?|millions?|10+) (?:of )?)?(?:{UNITS})$")
_ASIDE = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_BYSTANDER = re.compile(
    r"\b(?:id|index|serial|sn|s n|unit|item|part|sample|specimen|subject|patient|obs|row|record|rank|name|label"
    r"|batch|lot|group|grp|arm|treatment|trt|rx|sex|gender|site|plant|line|shift|rig|bench|station|machine"
    r"|operator|technician|inspector|supplier|vendor|model|design|material|location|version|subset|order"
    r"|temp|temperature|humidity|voltage|volts|stress|load|pressure|speed|cost|price|date|year|timestamp"
    r"|notes?|comments?|remarks?|description|nr|prufling|charge|datum|bemerkung)\b"
)
_HINTS = {
    "status": r"\b(?:status|cens\w*|susp\w*|fail\w*|events?|dead|deaths?|died|surviv\w*|alive|state|outcome)\b",
    "count": r"\b(?:n|counts?|qty|quantity|freq\w*|num|number|units|items|weights?|wt|w|many|risk|inspected|tested)\b",
    "entry": r"\b(?:entry|trunc\w*|start)\b",
}


def words(header: str) -> str:
    """A header in lower case, without accents, punctuation or what stands in brackets."""
    text = unicodedata.normalize("NFKD", header[:200])
    text = "".join(character for character in text if not unicodedata.combining(character))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("# ", "number ", text.startswith("# of"))
    return " ".join(re.findall(r"[^\W_]+", (_ASIDE.sub(" ", text).strip() or text).casefold()))


@lru_cache(maxsize=1024)
def role_of(header: str) -> tuple[str, int]:
    """The role that a header names and its tier, or ("", 0)."""
    if "°" in header:
        return "", 0
    plain = words(header)
    for text in (plain, _TRAILING_UNIT.sub("", plain), re.sub(r" [01] .*| y n$| yes no$", "", plain)):
        for role, tier, pattern in _ROLES:
            if pattern.fullmatch(text):
                return role, tier
    return "", 0


def is_unit(text: str) -> bool:
    """Whether a cell could stand in a row of units below the header."""
    return bool(re.fullmatch(rf"(?:in )?(?:{UNITS}|units?|pcs|)", words(text)) or _ASIDE.fullmatch(text))


def is_bystander(header: str) -> bool:
    """Whether a header names something that life data often carry along, such as a serial number."""
    return "°" in header or bool(_BYSTANDER.search(re.sub(r"\d+", "", words(header))))


def hints_at(header: str, topic: str) -> bool:
    return bool(re.search(_HINTS[topic], words(header)))


def indicator_label(header: str) -> int | None:
    """The component of a Boolean candidate column, as R's masked-data packages name them: x1, x2, ..."""
    match = re.fullmatch(r"(?:x|cand|candidates?) ?([0-9]{1,9})", words(header))
    return int(match[1]) if match else None
