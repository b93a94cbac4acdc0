"""What the common headers mean, in English, Spanish, French, German, Italian and Portuguese."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache


class Word(Enum):
    """Each member lists its headers without case, accents, spaces or punctuation."""

    TIME = """period periods time timeperiod date dates datetime timestamp obsdate observationdate
        refdate referencedate referenceperiod refperiod timecode timelabel yearmonth yearquarter
        yyyymm periodo periodos periode periodes perioden periodi fecha tiempo datum zeit zeitraum
        data temps tempo tid year years yr ano anos anio anno annee jahr ejercicio"""
    MONTH = "month months mes meses mois monat monate mese 月 月份 월"
    QUARTER = "quarter quarters qtr trimestre trimestres trim quartal quartale"
    DAY = "day dia jour tag giorno"
    VALUE = """value values obsvalue observationvalue observation valor valores valeur wert valore
        datavalue"""
    SERIES = """series serie seriesid serieid seriescode serieskey seriesname key uniqueid cdid
        idbank vector mnemonic ticker nombredelaserie codigodelaserie uniqueidentifier zeitreihe
        seriesreference codeserie datasetidentifiercode"""
    TITLE = """title name label description seriesdescription libelle titre titulo nombre nome
        bezeichnung variable indicator item account"""
    FLAG = """flag flags flagcodes status obsstatus obsflag confstatus obsconf codes symbol estado
        statut footnotecodes valueq"""
    NOTE = """note notes nota notas comment comments commentaire comentario comentarios remark
        remarks footnote footnotes valuefootnotes anmerkung anmerkungen bemerkung observaciones
        importantnotes obscomment obscom"""
    FREQUENCY = "freq frequency frecuencia frequence frequenz frequenza frequencia periodicite"
    # Facts about a series that are no part of its name.
    FACT = """unit units unitcode unidad unidades unite einheit unita unidade preunit uom uomid
        unitmult unitmultiplier multiplier powercode powercodecode scale scalarfactor scalarid
        decimals currency base baseyear baseperiod basis source sources fuente fonte quelle
        datasource sourcedatasetid structure structureid structurename dataflow action line no nr
        weight weights ponderacion ponderation gewicht peso dguid coordinate numerosecuencial
        referenceperiodcode collectionmonth transform transformation factors magnitude
        dezimalstellen decimales"""
    # Facts that change from one download to the next.
    VOLATILE = """releasedate nextrelease lastupdate lastupdated lastupdateddate updated stand
        dernieremiseajour letzteanderung publicationdate published seriesstart seriesend start end
        startdate enddate noobs nobs observations count downloaded exported extracted retrieved
        generated created realtimestart realtimeend version"""


TIMES = (Word.TIME, Word.MONTH, Word.QUARTER)
ABOUT = (Word.FACT, Word.VOLATILE, Word.NOTE, Word.FREQUENCY)

_MEANINGS = {
    header: word for word in Word for header in unicodedata.normalize("NFKD", word.value).split()
}
_EDITION = re.compile(
    r"(?:edition|edizione|edicion|edicao|ausgabe|vintage|release|version)(?:date|code|id|name|label)?"
)
_SUMMARY = re.compile(
    r"%|\b(?:totale?s?|sum|summe|suma|somme|gesamt|insgesamt|average|avg|mean|media|promedio|"
    r"moyenne|durchschnitt|min|max|minimum|maximum|change|growth|variacion|variation|variazione|"
    r"variacao|veranderung|evolution)\b"
)
# A "change of base" is a remark, and announces no other measure.
_CHANGE = re.compile(
    r"%|\b(?:per ?cent(?:age)?|growth|changes? (?:on|over|from)|(?:\w+ly|annual) changes?|"
    r"variacion(?:es)?|variations?|variazion[ei]|variacao|veranderung(?:en|sraten?)?)\b"
)
_UNIT = re.compile(
    r"[%€$£]|=\s*100|^-$|^[(\[].*[)\]]$|^in |\b(?:units?|per ?cent|percentage|index|indice|"
    r"eur|usd|gbp|euros?|dollars?|thousands?|miles|mio|mrd|bn|mn|[mb]ill?i[oa]\w*)\b"
)
# Concepts that the guidelines of SDMX and the large publishers use as attributes.
_ATTRIBUTE = re.compile(
    r"OBS_\w+|CONF_STATUS|UNIT_MULT\w*|POWERCODE|DECIMALS|TIME_FORMAT|TIME_PER_COLLECT|COLLECTION|"
    r"TITLE\w*|COMMENT\w*|NOTE\w*|LAST[ _]UPDATED?|UPDATED|PREPARED|EMBARGO\w*|VALID_(?:FROM|TO)|"
    r"REPORTING_YEAR_\w+|REPYEAR\w+|REF_PERIOD_DETAIL|REF_YEAR_PRICE|TABLE_IDENTIFIER|BASE_PER|"
    r"BASE_YEAR|UNIT_INDEX_BASE|SOURCE_(?:AGENCY|PUB)|COMPIL\w+|DISS_ORG|PUBL_\w+|COVERAGE|BREAKS|"
    r"DOM_SER_IDS|NAT_TITLE|DATA_COMP|PRE_BREAK_VALUE|AVAILABILITY"
)
_OTHER_SPAN = re.compile(
    r"\b(?:half|halva?ar|halbjahr|halfjaar|semest(?:er|re)|(?:cuatri|quadri|bi)mestre|tertial|"
    r"week|woche|semana|semaine|settimana|vecka|viikko|u[kg]e|tlist\([hw]1)\b"
)
_CODE = re.compile(r"[A-Z0-9_.@$-]+")
_CODE_OR_NAME = re.compile(r"(?:code|codigo|id|name|label|nombre|libelle)$")


def plain(text: str) -> str:
    """The text in lower case, without accents."""
    if text.isascii():
        return text.lower()
    return "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    ).casefold()


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", plain(text))


@lru_cache(maxsize=1 << 15)
def meaning(header: str) -> Word | None:
    """What a header says of its column. SDMX may add a label after a colon."""
    return _MEANINGS.get(squeezed(header.partition(":")[0]))


@lru_cache(maxsize=1 << 10)
def is_edition(header: str) -> bool:
    """Whether a key says in which release the figures were published."""
    return _EDITION.fullmatch(squeezed(header.partition(":")[0])) is not None


def is_attribute(identifier: str) -> bool:
    return _ATTRIBUTE.fullmatch(identifier.upper()) is not None


def names_other_span(text: str) -> bool:
    """Whether a header or a label speaks of half-years, weeks or periods of two or four months."""
    return _OTHER_SPAN.search(plain(text)) is not None


def is_summary(label: str) -> bool:
    """Whether a label that stands among periods names a total, a mean or a change."""
    return _SUMMARY.search(plain(label)) is not None


def is_change(label: str) -> bool:
    """Whether a heading announces changes or percentages."""
    return _CHANGE.search(plain(label)) is not None


def is_unit(text: str) -> bool:
    return _UNIT.search(plain(text)) is not None


def is_remark(label: str) -> bool:
    """Whether a label opens a line of metadata, not of data."""
    return meaning(label) in ABOUT or is_comment(label) or (label.endswith(":") and label != ":")


def is_comment(label: str) -> bool:
    """Whether a label opens with a hash, and is no spreadsheet error such as #REF!."""
    return label.startswith("#") and re.fullmatch(r"#[A-Z/0¡]+[!?]?|#{3,}", label) is None


def same_subject(one: str, other: str) -> bool:
    """Whether two headers name a code and its label, as `Country Code` and `Country` do."""
    stems = {_CODE_OR_NAME.sub("", squeezed(header)) for header in (one, other)}
    return len(stems) == 1 and bool(one and other)


def is_code(text: str) -> bool:
    return _CODE.fullmatch(text) is not None
