"""Traits that no treatment can change. The whole name must be the trait: "female_shops" is not one."""

import re

import pandas as pd

from crt_conformal.data.columns import name_words, variable_label
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.lineage import sources

_PARENT = (
    r"(mother|mom|mum|mat|maternal|father|dad|paternal|parent|parental|caregiver|(hh|household)?head|hoh)s?"
)
_WHOSE = (
    rf"({_PARENT}|(child|infant|baby|patient|pat|pt|participant|subject|respondent|resp|student|pupil|woman"
    r"|resident|teacher|hh|household)s?|dem|demo|is|the|of)"
)
_CODED = r"(group|grp|gp|gr|cat|category|categories|band|class|code|dummy|bin|centered|centred|std|c|n|f|z)"
_IN_UNITS = r"(in|completed|years?|yrs?|y|months?|mos?|m|days?|d|sq|squared|over|under|plus|to|lt|gt|ge)"


def _whole(core: str, after: str = _CODED) -> re.Pattern[str]:
    return re.compile(rf"{_WHOSE}{{0,3}}({core})({after}|{_CODED}|{_WHOSE}){{0,4}}")


_GROUPS = "black|white|asian|hispanic|latino|latina|african(american)?|indigenous"
_SEX = _whole("(sex|gender)(male|female|m|atbirth)?|male|female|girl|boy|woman|sexe|sexo|geschlecht")
_PERSONAL = [
    _whole("age|edad|alter|idade", _IN_UNITS),
    _whole(rf"(race|raceeth|raceethnicity|ethnic|ethnicity|caste|religion|nationality)({_GROUPS}|other)?"),
    _whole("birth(ord|order|year|yr)|yob|yearofbirth|(country|place)ofbirth"),
    re.compile(rf"{_PARENT}(yearsof)?(edu|educ|education|schooling|height)(level|years|yrs|{_CODED})?"),
]
_GROUP_DUMMY = _whole(_GROUPS)
_PLACE = re.compile(
    r"(is)?(rural|urban|urbanrural|ruralurban|urbanicity|rurality|region|province|district|county|country)"
    rf"(name|area|{_CODED})?|(school|clinic|hospital|facility|practice|site)(type|level)"
)
_ACT = re.compile(r"\b(had|have|has|last|past|times|number|unprotected|share|percent)\b")


def is_personal_trait(frame: pd.DataFrame, column: Column) -> bool:
    """Whether a column is named like age, sex or another trait that a person brings to the trial."""
    if roots := sources(frame, column.name):
        return all(name in frame and is_personal_trait(frame, Column.of(frame, name)) for name in roots)
    texts = _texts(frame, column)
    if any(pattern.fullmatch(text) for pattern in _PERSONAL for text in texts):
        return True
    is_category = any(pattern.fullmatch(text) for pattern in (_SEX, _GROUP_DUMMY) for text in texts)
    return is_category and column.levels <= 4 and not _ACT.search(column.label)


def is_place_trait(frame: pd.DataFrame, column: Column) -> bool:
    """Whether a column is named like a region, or like the kind of a place."""
    if roots := sources(frame, column.name):
        return all(name in frame and is_place_trait(frame, Column.of(frame, name)) for name in roots)
    return any(_PLACE.fullmatch(text) for text in _texts(frame, column))


def _texts(frame: pd.DataFrame, column: Column) -> list[str]:
    """The letters of the name, and of the label without its question number or its list of codes."""
    label = re.sub(r"^\s*[A-Za-z]{0,2}\d[\w.]*[\s:.)-]+", "", variable_label(frame, column.name))
    label = re.split(r"[:.,;(\[=?]", label)[0]
    return [re.sub(r"[\d ]", "", words) for words in (column.words, name_words(label)) if words]
