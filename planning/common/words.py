"""The words that budgets use for their sums, in the languages they are commonly written in."""

import re
import unicodedata
from functools import cache, lru_cache

from babel import Locale

from planning.common.spacing import tidied

_TOTALS = """
total totals subtotal subtotals grandtotal sum totale totali subtotale totaux totales totaal subtotaal
eindtotaal totalt totalsum totalsumma summe gesamt gesamtsumme zwischensumme endsumme insgesamt zusammen
gesamtergebnis ergebnis gesamtbetrag suma soma somme somma summa delsumma ialt celkem celkom spolu soucet
mezisoucet sucet razem ogolem lacznie osszesen mindosszesen osszeg yhteensa kokku kopa viso ukupno
sveukupno skupaj toplam jumlah итого всего итог подытог всього усього разом общо укупно σύνολο
合計 合计 小計 小计 总计 總計 総計 합계 소계 총계 المجموع الإجمالي סה״כ
"""
_FILLERS = (
    "grand sub sous general generale geral genel complessivo overall ara общий i is za for of de du des all"
)
_WHOLES = """
budget expense expenses expenditure expenditures spending outlays cost costs revenue revenues income
request requests requested appropriations funds departments operating amount fy gastos ingresos presupuesto
depenses recettes charges ausgaben einnahmen kosten spese despesas vydaje prijmy wydatki расходов доходов
"""
_BALANCES = """
net surplus deficit balance saldo solde difference excess result resultat
defizit uberschuss fehlbetrag superavit disavanzo avanzo excedent tekort overschot дефицит профицит дефіцит
"""
_LANGUAGES = """
en de de_AT fr es ca pt it nl da nb sv fi is et lv lt pl cs sk sl hr sr sr_Latn hu ro bg ru uk el tr
id ms sw ar he hi th vi ja zh ko
"""
_MEMO = re.compile(
    r"\W*(of which|o/w|thereof|davon|darunter|dont|di cui|waarvan|varav|heraf|z toho|w tym"
    r"|в том числе|из них)\W+\w|(average|avg|mean|median)\W*$",
    re.IGNORECASE,
)
_EVERYTHING = re.compile(
    r"\W*(all|alle|tous|toutes|todos|todas|tutti|overall|whole|entire|все|(city|county|state)[- ]?wide)\b"
    r"(?! (other|else|andere|übrige|autre|les autres))",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W_]+")
_CARRIED = r"(carried|brought) (forward|over)|ubertrag|a reporter|suma y sigue"
_CARRIED_OVER = re.compile(rf"(\w+ )?({_CARRIED})")


@lru_cache(maxsize=2**15)
def plain(text: str) -> str:
    """Lower case, without accents or punctuation."""
    text = tidied(text).casefold()
    if not text.isascii():
        letters = unicodedata.normalize("NFD", text.replace("ł", "l"))
        for mark in filter(unicodedata.combining, set(letters)):
            letters = letters.replace(mark, "")
        text = letters
    return " ".join(_WORD.findall(text))


_TOTAL_WORDS = frozenset(map(plain, _TOTALS.split()))
_FILLER_WORDS = frozenset(plain(_FILLERS).split())


@lru_cache(maxsize=2**15)
def total_of(text: str) -> str | None:
    """What a label claims to be the total of: "" for "Grand total", "police" for "Total Police".

    None where it makes no such claim.
    """
    label = plain(text)
    words = f" {label} ".replace(" i alt ", " ialt ").split()
    if len(words) > 3 and len(words) == len(label.replace(" ", "")):  # T O T A L
        words = ["".join(words)]
    if label in _TOTAL_WORDS or _CARRIED_OVER.fullmatch(label):
        return ""
    if _TOTAL_WORDS.isdisjoint(words):
        return None
    kept = [
        place for place, word in enumerate(words) if word not in _TOTAL_WORDS and word not in _FILLER_WORDS
    ]
    return " ".join(words[kept[0] : kept[-1] + 1]) if kept else ""


def is_whole(subject: str) -> bool:
    """Whether a total is of the budget at large, as in "Total expenses 2027"."""
    return set(re.sub(r"\d", "", subject).split()) <= set(_WHOLES.split())


def subjects(label: str) -> set[str]:
    """The ways in which a total may name a label: whole, by its code, or without its code."""
    words = plain(label).split()
    kept = [place for place, word in enumerate(words) if word not in _FILLER_WORDS]
    text = " ".join(words[kept[0] : kept[-1] + 1]) if kept else ""
    return {text, re.sub(r"^[\d ]+", "", text), re.sub(r"(?<=\d) \D.*", "", text)} - {""}


@cache
def _months() -> frozenset[str]:
    """Names and abbreviations. Rarer languages are left out: loading all takes seconds, and many clash."""
    names = {
        plain(name)
        for language in _LANGUAGES.split()
        for forms in Locale.parse(language).months.values()
        for width in ("wide", "abbreviated")
        for name in forms[width].values()
    }
    return frozenset(name for name in names | {"mrz", "maerz"} if len(name) > 2 or not name.isascii())


def header_kind(text: str) -> str:
    """What the headers of a series share: "month" for "Mar 27", "q#" for "Q3". Empty for other headers."""
    label = plain(text)
    if label and not _months().isdisjoint((label, re.sub(r"^\d{4} | ?\d+$", "", label))):
        return "month"
    return re.sub(r"\d+", "#", label) if re.search(r"\d", label) else ""


def is_partial(text: str) -> bool:
    return re.search(rf"\b(sub|sous|zwischen|mezi|del|ara )|подытог|小|{_CARRIED}", plain(text)) is not None


def is_memo(text: str) -> bool:
    return _MEMO.match(text) is not None


def is_everything(text: str) -> bool:
    """ "All departments", but not "All other"."""
    return _EVERYTHING.match(text) is not None


def is_placeholder(text: str) -> bool:
    """What ledgers put where a sum has no name of its own: "00", "-", "* Police"."""
    return re.fullmatch(r"0+|\W+|\*+ .*", text) is not None


def is_percentage(header: str) -> bool:
    """ "% change", but not "1% sales tax"."""
    return re.search(r"(?<!\d)(?<!\d )%", header) is not None


def is_balance(text: str) -> bool:
    return not set(_BALANCES.split()).isdisjoint(plain(text).split())
