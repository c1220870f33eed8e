"""The field's words for its tables, columns and units."""

import re
from dataclasses import dataclass
from functools import lru_cache

from halibut_engine.data.roles import Role
from halibut_engine.formats.importing.drafts import Share

# Names that stand alone or end a longer one: those of SAM, Lowestoft, TAF and FLR.
_CUSTOMARY: list[tuple[Role | None, Share | None, str]] = [
    (Role.CATCH, None, "cn|caa|cnaa|canum|catage|catch n|catchn|catnum"),
    (Role.CATCH, Share.LANDED, "latage|lanum|landings n|ln"),
    (Role.CATCH, Share.DISCARDED, "datage|disnum|dinum|discards n|dn"),
    (Role.CATCH_WEIGHTS, None, "cw|weca|wcatch|catch ?wt|cwt|cwaa|catwt"),
    (Role.CATCH_WEIGHTS, Share.LANDED, "lw|wlandings?|weland|wela|landings wt"),
    (Role.CATCH_WEIGHTS, Share.DISCARDED, "dw|wdiscards?|wedis|wedi|discards wt"),
    (Role.STOCK_WEIGHTS, None, "sw|west|wstock|stock ?wt|swt|swaa|wmature|wssb"),
    (Role.LANDINGS, None, "la|caton"),
    (Role.LANDINGS, Share.LANDED, "laton"),
    (Role.LANDINGS, Share.DISCARDED, "diston|diton"),
    (Role.MATURITY, None, "mo|mat|matprop|propmat|pmat"),
    (Role.NATURAL_MORTALITY, None, "nm|natmor|natmort|nat ?m"),
    (Role.F_BEFORE_SPAWNING, None, "pf|fprop|propf|prop f|harvest spwn"),
    (Role.M_BEFORE_SPAWNING, None, "pm|mprop|propm|prop m|m spwn"),
    (None, Share.FRACTION, "lf|landfrac|land frac"),
    (None, None, "natage|fatage|qatage|naa|faa|stock n|sel pattern|index q"),
]
_NO_INPUT = (
    r"residual|^res\b|expected|predicted|fitted|^(n|f|z|harvest|summary)$|fishing mortality$|"
    r"fishing mortality (?!.*before)|\b[fn] at age|stock numbers|population numbers|selectivity|"
    r"\beffort$|conversion|\bf ?bar\b|^tacs?$|^quota$|mean length|lengths? at age"
)
_SURVEY = r"survey|\bindex\b|indices|cpue|lpue|tuning|ibts|\bbts\b|per tow|\brv\b|acoustic"
_WEIGHT = r"weight|\bwts?\b|\bwgt\b|\bwaa\b|\bpoids\b"
_CAUGHT = r"catch|landing|landed|discard|captur"
# The first that matches wins. Where the words allow several roles, the usual one is first.
_AT_AGE: list[tuple[tuple[Role | None, ...], str]] = [
    ((Role.F_BEFORE_SPAWNING,), r"prop\w* (of )?f\b|\bf before|fishing.*before|\bf prop"),
    ((Role.M_BEFORE_SPAWNING,), r"prop\w* (of )?m\b|\bm before|natural.*before|\bm prop"),
    ((Role.MATURITY,), r"matur|ogive|\bmat\b"),
    ((Role.NATURAL_MORTALITY,), r"^m( assum\w*)?$|natural mort|nat ?mor|\bm at age|^mortality"),
    ((Role.LENGTHS,), r"^lengths?\b|length (comp|freq|dist)|at length|^lfd?s?\b"),
    (
        (Role.STOCK_WEIGHTS,),
        rf"(stock|ssb|spawning) (mean )?(weight|wt)|({_WEIGHT}).*\b(stock|ssb)",
    ),
    ((Role.SURVEY,), _SURVEY),
    ((Role.CATCH_WEIGHTS,), rf"({_CAUGHT}).*({_WEIGHT})|({_WEIGHT}).*({_CAUGHT})"),
    ((Role.CATCH_WEIGHTS, Role.STOCK_WEIGHTS), _WEIGHT),
    ((Role.CATCH,), rf"({_CAUGHT}).*(number|\bnum\b)|number.*({_CAUGHT})"),
    ((Role.CATCH, Role.CATCH_WEIGHTS, Role.SURVEY), _CAUGHT),
]
_BY_YEAR: list[tuple[tuple[Role | None, ...], str]] = [
    ((Role.RULE_INDEX,), r"^rule ind"),
    ((Role.FLEET,), r"^fleet\b"),
    ((Role.SURVEY,), _SURVEY),
    ((Role.LANDINGS,), rf"{_CAUGHT}|yield"),
    ((None,), rf"matur|natural mort|^m$|mean ({_WEIGHT})"),
]
_UNITS = {
    "millions": r"million|10\^?6|000 000",
    "thousands": r"thousand|\b000s?\b|\b1000s?\b|10\^?3",
    "individuals": r"individuals|\bones\b|^in numbers$",
    "kt": r"\bkt\b|kiloton|(000s?|thousands?)( of)? ?(t|tonnes|tons)\b",
    "kg": r"\bkgs?\b|kilogram",
    "g": r"\bg\b|\bgram",
    "t": r"\bm?t\b|tonnes|tons",
    "weight": r"\bweights?\b",
}
_UNCERTAINTY = re.compile(
    r"\b(log|ln)?(cvs?|r?se|sd(?! ?(2[1-9]|3[0-2])\b)|sigma|std?(dev|err)?|var|variances?|"
    r"err(ors?)?|deviations?|variation|precision|uncertainty|bootstrap|quantile|percentile|"
    r"(low(er)?|upp(er)?|high|lo|hi|lwr|upr)(ci|cl|bound|limit)?|[lu]?c[il]|[lu]b|conf\w*|"
    r"limits?|bounds?|min|max)\d*\b|\b[qpx](0 \d+|0?2 ?5|0?5|95|97 ?5)\b|^(re|[lu]9[05])$"
)
_SAMPLE_SIZE = re.compile(
    r"(?<!per )\b(n ?)?(trips|tows|hauls|sets|samples|stations|otoliths|measured|aged|sampled)\b|"
    r"samp\w* size|\b(n ?samp\w*|n ?eff|eff ?n|ess|n ?fish|input n|n ?obs)\b"
)


@dataclass(frozen=True)
class Claim:
    """What one clue says a table is. A role of None is something that no model takes."""

    clue: str
    roles: tuple[Role | None, ...]
    customary: bool = False


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    return " ".join(re.sub(r"[^\w^]+|_", " ", spaced).split())


def _customary(text: str, is_name: bool) -> tuple[Role | None, Share | None] | None:
    words = plain(re.sub(r"\(.*?\)", "", text))
    for role, share, names in _CUSTOMARY:
        if re.fullmatch(names, words):
            return role, share
    if re.search(_SURVEY, words):
        return None
    for role, share, names in _CUSTOMARY:
        # Short names count only at the end of a name: "SW" is also a place, and "ln" a logarithm.
        long = "|".join(name for name in names.split("|") if len(name) > 3 and name != "west")
        ending = rf"\b({names})( \d+)?$|^({names}) \w$|" if is_name else ""
        if not is_name and " " not in text and share is not Share.LANDED:
            ending = rf"\b({names})$|"  # as in cod_cn
        if re.search(rf"{ending}\b({long})\b", words):
            return role, share
    return None


def _is_long(text: str) -> bool:
    """Among series, a name that ends in SW or West is a survey's."""
    return len(plain(text).rpartition(" ")[2]) > 4 or "." in text


def claim_of(text: str, at_age: bool, in_file_set: bool = False) -> Claim | None:
    if (customary := _customary(text, in_file_set)) and (at_age or in_file_set or _is_long(text)):
        role = customary[0]
        if role is Role.LANDINGS and at_age:
            role = Role.CATCH
        elif role is Role.CATCH and not at_age:
            role = None  # a total in numbers
        return Claim(text, (role if at_age or role is Role.LANDINGS else None,), customary=True)
    for words in (plain(text), plain(re.sub(r"\(.*?\)", "", text))):
        if re.search(_NO_INPUT, words) or share_of(words) is Share.FRACTION:
            return Claim(text, (None,))
        for roles, pattern in _AT_AGE if at_age else _BY_YEAR:
            if re.search(pattern, words):
                return Claim(text, roles)
    return None


def share_of(text: str, in_file_set: bool = False) -> Share | None:
    """Which part of the catch the text speaks of, if it says."""
    if (customary := _customary(text, in_file_set)) and customary[1]:
        return customary[1]
    words = plain(text).replace("catch category", "")
    if re.search(r"(land\w*|discards?) (frac|rat[ei]|prop)|(frac|prop)\w* (landed|disc)", words):
        return Share.FRACTION
    if re.search(r"\b(no|ex\w*|without|not incl\w*) discards|discards (are )?(not|excl)", words):
        return Share.LANDED
    if "discard" in words:
        return Share.WHOLE if re.search(r"catch|land|\bincl|\bwith\b", words) else Share.DISCARDED
    return Share.LANDED if re.search(r"landing|landed", words) else None


def unit_named(texts: list[str], role: Role) -> str:
    for words in map(plain, texts):
        for unit, pattern in _UNITS.items():
            if unit in role.units and re.search(pattern, words):
                return unit
    return ""


def is_uncertainty(text: str) -> bool:
    return bool(_UNCERTAINTY.search(plain(text)) or re.fullmatch(r"[\d.,]+ ?%", text))


def is_sample_size(text: str) -> bool:
    return bool(_SAMPLE_SIZE.search(plain(text)))


def names_errors(text: str) -> bool:
    """Of a whole table's name, where words such as "upper" are more often places."""
    short = r"(cvs?|se|sd|sigma|var|variances?|ess|neff|sample ?sizes?)"
    start = r"^(table \w+ )?(standard (errors?|deviations?)|coefficients? of variation)"
    return bool(re.search(rf"^{short}\b(?! \d)|\b{short}$|{start}", plain(text)))


def is_generic(text: str) -> bool:
    """Whether it only says that here are values, and so is no name for them."""
    word = (
        r"surveys?|index|indices|val(ues?)?|data|obs(erved|ervations?)?|est(imates?)?|y|x|"
        r"n|no|num(bers?)?|counts?|freq(uency)?|prop(ortions?)?|sheet ?\d*|at|ages?|unique|all|"
        r"mean|l|len|length|cm"
    )
    return bool(re.fullmatch(rf"(({word})( |$))*|numage", plain(text)))
