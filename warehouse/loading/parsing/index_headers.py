"""What a header in a file of indices stands over: an index, or its error, limit or description."""

import re

from warehouse.kinds.units import squash, words

# What a column says of an index, by the words that mark it. The first that fits is taken.
_SPREAD = r"std ?(?:error|err|dev)|standard (?:error|deviation)|se|sd|sem|std|stdev|sigma|err|error"
_LEVEL = r"(?: ?(?:ci|cl|limit|bound|\d\d))*"
_MARKS = {
    "cv": r"cvs?(?: percent)?",
    "log_se": rf"(?:log|ln) ?(?:{_SPREAD})|(?:{_SPREAD}) ?(?:of |for )?(?:log|ln)",
    "se": rf"(?:{_SPREAD})(?: of| for)?",
    "lower": rf"(?:lower|lowr|lwr|lo|lcl|lci|lcb|l9[05]|ci ?low?|conf low){_LEVEL}|q ?0?(?:2 ?5|5)",
    "upper": rf"(?:upper|uppr|upr|hi|ucl|uci|ucb|u9[05]|ci ?high|conf high){_LEVEL}|q ?9(?:7 ?5|5)",
}
# These are limits too, but only alone or with an index's name: "High seas CPUE" is an index.
_WEAK_MARKS = {
    "lower": r"(?:ic )?inf|low|min|minimum|lb|ll|x? ?2 5(?: percent)?|x? ?5 percent",
    "upper": r"(?:ic )?sup|high|up|max|maximum|ub|ul|x? ?97 5(?: percent)?|x? ?95 percent",
}
_OTHER_QUANTITY = re.compile(
    r"\b(var|variance|pse|rse|ci|n|nobs|resid|residuals?|catch|catches|landings|effort"
    r"|month|id|row|obs ?c|timec)\b"
)
# Headers that, by themselves, describe a record.
_DESCRIPTION = re.compile(
    r"(n|no|num|numberof)?(hauls|tows|sets|stations|samples|records|trips|vessels|boats)"
    r"|category|seas|season|quarter|week|day|time|timing|area|stratum|region|code|flag|use|type|units?|age"
    r"|sex|samplesize|depth|lat|latitude|lon|longitude|temp|temperature|sst|tac|quota|q|lambda"
)


def may_be_index(header: str, headers: list[str]) -> bool:
    """Whether nothing in a `header`, which is among a file's `headers`, rules out an index."""
    unlogged = re.sub(r"^(log|ln)|(log|ln)$", "", squash(header))
    if unlogged != squash(header) and unlogged in map(squash, filter(None, headers)):
        return False
    if _OTHER_QUANTITY.search(" ".join(words(header))) or _DESCRIPTION.fullmatch(squash(header)):
        return False
    return role_of(header, headers) is None


def role_of(header: str, headers: list[str]) -> tuple[str, str] | None:
    """Which of `_MARKS` a header has, and the rest of it, which may be the name of an index."""
    spelled = " ".join(words(header))
    names = {squash(name_in(other)) for other in headers}
    for role, mark in _MARKS.items():
        if re.search(rf"\b(?:{mark})\b", spelled):
            return role, squash(re.sub(rf"\b(?:{mark})\b", "", spelled, count=1))
    for role, mark in _WEAK_MARKS.items():
        rest = squash(re.sub(rf"^(?:{mark})\b|\b(?:{mark})$", "", spelled, count=1))
        is_longline = spelled == "ll" and "ul" not in names
        if rest != squash(header) and (rest in names or not rest) and not is_longline:
            return role, rest
    for role, mark in _MARKS.items():  # run together, as in "cpuecv"
        rest = re.sub(rf"^(?:{mark})|(?:{mark})$", "", squash(header), count=1)
        if rest != squash(header) and rest and rest in names:
            return role, rest
    return None


def name_in(header: str) -> str:
    """A header less what is in brackets."""
    return re.sub(r"\s*[(\[].*", "", header) or header
