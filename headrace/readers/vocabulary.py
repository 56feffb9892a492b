"""Words and patterns by which a cell or a column's name is recognised."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

Kind = Literal["empty", "gap", "number", "date", "label", "text"]

_PLAIN_LETTERS = str.maketrans({"ı": "i", "ø": "o", "ł": "l", "đ": "d", "€": " eur ", "%": " pct "})


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words of a name, without case, accents or punctuation."""
    split = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS)
    plain = "".join(letter for letter in split if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W_]+", plain))


def name_words(name: str) -> tuple[str, ...]:
    """As `words`, and `HourUTC` or `endTime` are two."""
    return words(split_capitals(name))


def split_capitals(name: str) -> str:
    return re.sub(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)


def folded(text: str) -> str:
    """A name in the form in which two spellings of it are equal."""
    return "".join(words(text))


_MONTH_NAMES = """
january januar janner janvier enero gennaio janeiro januari ocak
february februar fevrier febrero febbraio fevereiro februari subat
march marz maerz mrz mars marzo marco maart mrt mart
april avril abril aprile nisan
may mai mayo maggio maio maj mei mayis
june juni juin junio giugno junho haziran
july juli juillet julio luglio julho temmuz
august aout agosto augusti augustus agustos
september septembre septiembre settembre setembro eylul
october oktober octobre octubre ottobre outubro ekim
november novembre noviembre novembro kasim
december dezember decembre diciembre dicembre dezembro desember aralik
"""
MONTHS = {
    name[:length]: number
    for number, line in enumerate(_MONTH_NAMES.split("\n")[1:-1], 1)
    for name in line.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
WEEK_WORDS = ("week", "wk", "w", "kw", "cw", "woche", "semaine", "semana", "uke", "vecka", "hafta")

_PART_NAMES = {
    "year": "year yr yyyy yy jahr annee ano anno ar yil rok vuosi jaar wy wateryear "
    "suyili hydrologicalyear",
    "month": "month mon mnth mth mo mm monat mois mes mese maned manad maand mesic miesiac ay",
    "day": "day dd dy tag jour dia giorno dag den dzien gun doy yday jday dayofyear dayofmonth",
    "week": "isoweek kalenderwoche " + " ".join(word for word in WEEK_WORDS if word != "w"),
    "hour": "hour hours hr hh he hourending hourofday stunde heure hora ora saat uur period "
    "periodo quarterhour godzina godz hodina timme",
    "interval": "interval",
    "minute": "minute minutes mi mn dakika",
}
_PART_OF = {name: part for part, names in _PART_NAMES.items() for name in names.split()}
_TIME_WORDS = re.compile(
    r"date|time|datetime|timestamp|datum|zeit|zeitstempel|uhrzeit|tarih|zaman|fecha|data|dato|"
    r"mtu|snapshots?|epoch|utc"
)
_ABOUT_A_PART = {
    *("delivery", "trading", "settlement", "opr", "operating", "market", "local", "utc", "gmt"),
    *("end", "ending", "beginning", "nu", "no", "nr", "number"),
}
_COMPACT_STAMP = re.compile(
    r"(1[89]|2[01])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
    r"(([01]\d|2[0-4])([0-5]\d){0,2}|\.[0-2]\d[0-5]\d)?([.,]0)?"
)
_LABEL_WORDS = re.compile(
    r"id|cd|code|number|nr|flags?|quality|qualifiers?|status|index|unnamed|version|sequence|"
    r"record|symbol|grade|qc|kvalitet|qualitat|codigo"
)
TOTAL = (
    r"(?i)^(grand |sub)?(totals?|totale|sum|summe|gesamt|insgesamt|(genel )?toplam|mean|average|"
    r"avg|mittel(wert)?|ortalama|moyenne|min(imum)?|max(imum)?|median)[ .:]*$"
)
# Not #1, #N/A or #DIV/0!
COMMENT = r"^\s*(#([^0-9NDVR]|[0-9]{4}|[NDVR][^/AIEU]|[NDVR][A-Z]{2,}([^A-Z!?/]|$)|$)|//|```|\\\\)"

_GAP = re.compile(
    r"(?i)[-–—.*?/_x:]+|lücke|n[./]?[aedv]\.?|nan|null|none|missing|no ?(data|record)|m|"
    r"#.+[!?]|#n/?[av]|"
    r"eqp|ice|ssn|bkw|dis|rat|mnt|fld|dry|brt|art"
)
_NUMBER = re.compile(
    r"[-+−(]?[$€£₺]?\s?(\d+([.,]\d*)?|[.,]\d+|\d{1,3}([.,'’ ]\d{3})+([.,]\d+)?)"
    r"([eE][-+]?\d+)?\)?\s?[%*€$£₺]?"
)
_MEASURED = re.compile(rf"{_NUMBER.pattern} [^\W\d][\w/]{{0,7}}")
_CLOCK = r"\d{1,2}[:h]\d\d(:\d\d([.,]\d+)?)?\s?([ap]\.?m\.?)?"
_DATE = re.compile(
    r"(?i)([^\W\d]{2,10}\.?,? )?"
    rf"(\d{{1,4}}(?P<mark>[-/.]|\. )\d\d?(?P=mark)\d{{1,4}}|\d\d \d\d \d{{4}}|"
    rf"\d{{4}}年.+日|\d{{8}}[ T:/_-]?\d\d(:?\d\d){{0,2}}|{_CLOCK})"
    r"([ T_,Z+(*–-][-+:./,()*\w –]*)?"
    r"|\d{4}([-/]|-?[MWQ])\d\d?|\d\d?[-/](19|20)\d\d"
)


@lru_cache(maxsize=16384)
def kind_of(cell: str) -> Kind:
    """What a trimmed cell looks like. A label is a month or a week without a year."""
    if not cell:
        return "empty"
    if len(cell) > 80:
        return "text"
    if _NUMBER.fullmatch(cell):
        return "number"
    if _GAP.fullmatch(cell):
        return "gap"
    if _DATE.fullmatch(cell):
        return "date"
    return _worded_kind(cell) or ("number" if _MEASURED.fullmatch(cell) else "text")


def _worded_kind(cell: str) -> Kind | None:
    if re.search(r"[;|\t]", cell):
        return None
    tokens = re.findall(r"\d+|[^\W\d]+", " ".join(words(cell)))
    names = [token for token in tokens if not token.isdigit()]
    numbers = len(tokens) - len(names)
    if any(name in MONTHS for name in names):
        if len(names) == 1:
            return "date" if numbers else "label"
        return "date" if numbers >= 2 and len(names) <= 2 + numbers // 2 else None
    if len(names) == 1 and names[0] in WEEK_WORDS and numbers:
        return "label" if numbers == 1 else "date"
    return None


def part_named(name: str) -> str | None:
    """The part of a stamp (year, month, week, day, hour, minute) that a column is named for."""
    whole = re.sub(r"[(\[].*", "", name)
    bare = "".join(word for word in name_words(whole) if word not in _ABOUT_A_PART)
    glued = re.sub(r"^(settlement|trading|delivery)", "", folded(whole))
    return None if name == "kW" else _PART_OF.get(glued) or _PART_OF.get(bare)


def is_compact_stamp(cell: str) -> bool:
    """Whether digits alone spell a date, as `20150113` and `2015011306` do."""
    return bool(_COMPACT_STAMP.fullmatch(cell))


def is_time_word(name: str) -> bool:
    return bool(_TIME_WORDS.fullmatch(folded(name)) or part_named(name))


def names_a_time(name: str) -> bool:
    return any(_TIME_WORDS.fullmatch(word) for word in name_words(name))


def names_a_label(name: str) -> bool:
    """Whether a column identifies or qualifies values, even if it holds digits."""
    found = words(re.sub(r"(?<=[a-z\d])(?=(I[Dd]|Code|Codigo|Flag|Status)$)", " ", name))
    if folded(name) in ("siteno", "station", "site", "lat", "lon", "latitude", "longitude"):
        return True
    return bool(found) and bool(_LABEL_WORDS.fullmatch(found[-1]) or found[0] == "unnamed")
