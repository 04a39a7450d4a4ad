"""What a column's name says about its role. The patterns read the output of `name_words`."""

import re
from typing import Any

from crt_conformal.data.columns import is_id_name, name_words, names_cluster, names_patient

ARM = re.compile(
    r"\b(arms?|trt|tr|tx|rx|treat\w*|interv(?!iew|al)\w*|alloc\w*|assign\w*|randomi[sz](ed|ation)|rand"
    r"|condition|cond|tratamiento|traitement|behandlung)\b"
)
PAIR = re.compile(r"\b(pair(s|id|no|num|ing)?|match(ed|id|ing)?|triplet|paar|paire|pareja)\b")
STRATUM = re.compile(r"\b(strat(um|a|if\w+)?(id|no)?|estrato|strate)\b")
BLOCK = re.compile(r"((rand\w*|design) )?block ?(id|no|num|number|code)?")
TIME = re.compile(
    r"\b(time|timepoint|tp|visit|avisit|visitnum|wave|event|period|occasion|round|phase|year|month|week|day)s?\b"
)
DENOMINATOR = re.compile(
    r"((n|no|num|number|total)( of)? )?(tested|examined|screened|eligible|enrolled|sampled|registered|at risk"
    r"|trials|births|admissions|pop|population|denom|denominator|offset|pyrs?|pyar|py"
    r"|(person|patient|child|bed|catheter) ?(time|years?|yrs|months|days))( at risk)?"
)
_SPAN = r"(time|years?|yrs?|months?|mos?|weeks?|wks?|days?|duration|length)"
FOLLOW_UP_TIME = re.compile(
    rf"(total )?((fu|fup|foll|follow(ed)?( ?up)?|obs|observation|(at )?risk) ?{_SPAN}"
    rf"|(person|patient|child|woman) ?{_SPAN}( at risk| of follow ?up)?|exposure time|pyrs?|pyar|py|ptime"
    rf"|{_SPAN} ?(of |in |under )?(follow(ed)?( ?up)?|observ(ed|ation)|at risk|study)|(time|years|yrs) fu)"
    rf"( (in )?{_SPAN})?"
)
_PLACE = re.compile(
    r"(area|ea|psu|zone|region|province|county|state|town|city|municipality|parish|commune|barangay|tract"
    r"|neighbou?rhood|settlement|hamlet|locality|sub ?(district|county|location)|compound|hh|family|market"
    r"|branch|firm|workplace|church|pharmacy|icu|nursing home|teacher|therapist|kebele|union|vill|vil|sch"
    r"|escuela|ecole|schule|aldea|comunidad|localidad) ?(id|no|nr|num|number|code|name)?"
)
_COUNT = re.compile(
    r"^(n|num|nb|nr|no|number|total|tot) (?!id\b)[a-z]|\b(size|count|mean|avg|rate|share|pct|percent|per)\b"
    r"|\b(villages|clinics|schools|sites|cent(er|re)s|classrooms|hospitals|wards|practices|households|homes"
    r"|providers|physicians|doctors|teams|units|districts|clusters|visits)\b"
)


def names_count(name: Any) -> bool:
    """Whether a name, such as "villages" or "n clinic", counts units and so does not identify them."""
    return bool(_COUNT.search(name_words(name)))


def names_matching(name: Any) -> bool:
    """Whether a name promises the pairs, strata or blocks within which clusters were randomized."""
    words = name_words(name)
    return bool(PAIR.search(words) or STRATUM.search(words) or BLOCK.fullmatch(words))


def names_group(name: Any) -> bool:
    """Whether a name, such as "school" or "area id", promises to identify groups of people."""
    if names_count(name) or names_patient(name):
        return False
    return bool(_PLACE.fullmatch(name_words(name))) or (names_cluster(name) and is_id_name(name))
