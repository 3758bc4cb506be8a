"""What a header or a label says of its figures. Words only settle a choice: without them, the user is asked.

A stem is a whole word, unless `*` leaves an end open; `_` is a space.
"""

import re
from enum import Enum, auto
from functools import lru_cache

from planning.common import words


class Kind(Enum):
    CHANGE = auto()
    """Worked out from other columns: a difference, a percentage, a balance."""
    COUNT = auto()
    MINIMUM = auto()
    CEILING = auto()
    INCOME = auto()
    ACTUAL = auto()
    FORECAST = auto()
    ESTIMATE = auto()
    """This year's likely outturn in America, and next year's budget in the Commonwealth."""
    AMENDED = auto()
    REQUEST = auto()
    ADOPTED = auto()
    BUDGET = auto()
    SPENDING = auto()
    AMOUNT = auto()
    UNKNOWN = auto()


def _stems(stems: str) -> re.Pattern[str]:
    def pattern(stem: str) -> str:
        start, end = ("" if is_open else r"\b" for is_open in (stem[0] == "*", stem[-1] == "*"))
        return start + re.escape(words.plain(stem.replace("_", " "))) + end

    return re.compile("|".join(map(pattern, stems.split())))


_INCOME = _stems(
    """income* incoming revenue* receipts ingreso* recette* produits receita* entrat* ricavi
    *einnahme* *ertrag* *erlos* *einzahlung* *inkomst* baten opbrengst* *intakt* *inntekt*
    *indtaegt* *indtægt* tulot prijm* vynos* dochod* przychod* *bevetel* venit* prihod* gelir*
    pendapatan доход* приход* εσοδ* הכנסות הכנסה *إيرادات* *歳入* *収入* *收入* *歲入* *세입* *수입* *รายรับ*
    *รายได้*"""
)
_SPENDING = _stems(
    """expens* expend* outlay* outgo* spending cost costs gasto* egreso* despes* depense*
    charges spes* uscite costi *ausgabe* *aufwand* *aufwendung* *kosten *auszahlung* *uitgave*
    lasten *kostnad* *utgift* *udgift* menot vydaj* vydav* naklad* wydat* koszt* *kiadas*
    cheltuiel* rashod* gider* belanja расход* видат* витрат* разход* εξοδ* δαπαν* הוצא* *نفقات*
    *مصروفات* *歳出* *支出* *歲出* *세출* *지출* *รายจ่าย*"""
)
_KINDS = (
    (Kind.AMENDED, _stems("po_zmen* po_zmian* after_change*")),
    (
        Kind.CHANGE,
        _stems(
            """index percent* pct change* chg diff* varia* var vs versus increas* decreas* inc_dec
            delta growth remaining balance unspent uncommitted surplus deficit transfer_in
            transfer_out adjustment* mod modificacion* abweich* *anderung* saldo solde ecart
            evolution diferen* verschil* rozdil* roznic* avvik* отклонен* *増減* *比較* *增减* *增減*
            *증감*"""
        ),
    ),
    (
        Kind.COUNT,
        _stems(
            """qty quantit* quantidade* count fte ftes headcount positions employees population rate
            unit_price unit_cost unitari* per nb anzahl menge einzelpreis stellen aantal antal pocet
            количеств* *数量* *단가* *単価* *单价* *수량*"""
        ),
    ),
    (Kind.MINIMUM, _stems("min minimum floor")),
    (Kind.CEILING, _stems("max maximum ceiling cap")),
    (
        Kind.ACTUAL,
        _stems(
            """actual actuals spent paid ytd outturn encumb* committed audited last prior previous ist
            rechnung jahresrechnung ergebnis* vorjahr compte_administratif compte_provisoire comptes
            realis* realiz* execut* ejecu* deveng* liquid* pagad* pago* empenh* consuntiv* rendiconto
            rekening utfall regnskap regnskab bokslut tilinpaatos toteuma skutecnost* vysledek wykonan*
            teljesit* исполн* факт* викон* ביצוע *決算* *决算* *実績* *前年* *上年* *결산* *전년*"""
        ),
    ),
    (Kind.FORECAST, _stems("forecast* projected projection* outlook prognos* finanzplan* vyhled* прогноз*")),
    (
        Kind.REQUEST,
        _stems(
            """request* propos* asked recommend* draft tentative *entwurf* *antrag* projet_de demand*
            proyecto_de solicit* propuest* richiest* ontwerp* forslag* navrh* pozadav* projekt_budzetu
            javaslat* проект* заявк* הצע* *要求* *予算案* *預算案* *예산안*"""
        ),
    ),
    (Kind.ESTIMATE, _stems("estimat* est")),
    (
        Kind.AMENDED,
        _stems(
            """amended revised adjusted modified modificad* definitiv* vigente atualizad* nachtrag*
            upraven* modositott уточн* *補正* *추경*"""
        ),
    ),
    (
        Kind.ADOPTED,
        _stems(
            """adopted approved enacted original vote voted inicial initial primitif aprobad* aprovad*
            sancion* beschlossen* vedtatt vedtaget schvalen* uchwal* eredeti утвержд* затвердж* *当初*"""
        ),
    ),
    (
        Kind.BUDGET,
        _stems(
            """*budget* appropriation* plan planned *ansatz* voranschlag* *haushalt* soll
            presupuest* pressupost* orcament* orcad* bilancio prevision* previst* stanziament*
            begroting* budsjett* talousarvio* rozpoc* budzet* eloiranyzat* buget* butce* anggaran
            бюджет* план* תקציב* *ميزانية* *予算* *预算* *預算* *예산* *งบประมาณ*"""
        ),
    ),
    (Kind.SPENDING, _SPENDING),
    (
        Kind.AMOUNT,
        _stems(
            """amount* amt value importe* import monto cantidad valor montant* *betrag* importo bedrag*
            belop* belob castka kwota osszeg сумма* сума סכום *مبلغ* *金額* *金额* *금액* usd eur gbp chf
            hours"""
        ),
    ),
)
_FUND = _stems("fund funds fonds fondo fundo fundusz фонд* *会計* *회계*")
_OFFICE = _stems(
    "depart* dept office division bureau agency ministr* service* commission* collection tax bond*"
)
_YEAR = re.compile(r"(?<![\d.,])((?:19[5-9]|20\d)\d)(?: ?[-–/_] ?((?:20)?\d\d))?(?!\d)")
_SHORT_YEAR = re.compile(
    r"(?i)(?<![a-z])(?:fy|ay|sy)[ _'-]?(?:\d\d ?[-–/] ?(?:fy)?)?(\d\d)(?!\d)|\b(\d\d)[-–/](\d\d)\b"
)


@lru_cache(maxsize=4096)
def _spelt(text: str) -> str:
    """With the words of "FY24AdoptedBudget" apart."""
    return words.plain(re.sub(r"(?<=[a-z])(?=[A-Z\d])|(?<=\d)(?=[A-Za-z])", " ", text[:300]))


@lru_cache(maxsize=4096)
def kind_of(text: str) -> Kind:
    if words.is_percentage(text) or "+/-" in text:
        return Kind.CHANGE
    kind = next((kind for kind, stems in _KINDS if stems.search(_spelt(text))), Kind.UNKNOWN)
    if is_income(text) and kind not in (Kind.CHANGE, Kind.COUNT):
        return Kind.INCOME
    return Kind.AMOUNT if kind is Kind.UNKNOWN and words.total_of(text) is not None else kind


def years_in(text: str) -> list[int]:
    """A fiscal year such as 2021-22 counts as the year in which it ends."""
    years = [
        int(first) + (bool(second) and int(second[-2:]) == (int(first) + 1) % 100)
        for first, second in _YEAR.findall(text)
    ]
    return years or [
        2000 + int(short or second)
        for short, first, second in _SHORT_YEAR.findall(text)
        if short or int(second) == int(first) + 1
    ]


def year_of(text: str) -> int | None:
    return max(years_in(text), default=None)


def is_income(text: str) -> bool:
    return bool(_INCOME.search(_spelt(text))) and not _SPENDING.search(_spelt(text))


def is_spending(text: str) -> bool:
    return bool(_SPENDING.search(_spelt(text))) and not _INCOME.search(_spelt(text))


def other_words(text: str) -> int:
    """How many words a label has besides "income", "spending", "total" and its numbering."""
    subject = words.total_of(text)
    return sum(
        not (_INCOME.search(word) or _SPENDING.search(word) or re.fullmatch(r"[a-z]?\d*|[ivx]+|fy", word))
        for word in _spelt(text if subject is None else subject).split()
    )


def is_fund(title: str) -> bool:
    return _FUND.search(_spelt(title)) is not None


def is_office(text: str) -> bool:
    """The Department of Revenue spends money."""
    return _OFFICE.search(_spelt(text)) is not None
