"""A patient's card as HTML made in Python, for `patient_html.style()`. The product draws it with card.js."""

from html import escape

from crt_conformal.present.patient.fact_box import DotGroup, FactBox, FactRow
from crt_conformal.present.patient.patient_card import Card, Picture


class Html(str):
    """Made here. Any other text is escaped."""


def card_html(card: Card) -> str:
    """What is in view before anything is unfolded."""
    own = _element("p", "crt-own", card.own) if card.own else ""
    one = _element("p", "crt-one", _element("b", "", card.gist), " ", card.interval)
    alike = _fact_box(card.box) if card.box else []
    return _element("div", "crt-card", own, *alike, one, _picture(card.picture) if card.picture else "")


def _element(tag: str, classes: str, *children: str, **attributes: str) -> Html:
    named = {"class": classes} | {name.replace("_", "-"): value for name, value in attributes.items()}
    written = "".join(f' {name}="{escape(value)}"' for name, value in named.items() if value)
    inner = "".join(each if isinstance(each, Html) else escape(each) for each in children)
    return Html(f"<{tag}{written}>{inner}</{tag}>")


def _fact_box(box: FactBox) -> list[str]:
    lead = (
        _element("p", "crt-sentence", box.sentence),
        _element("small", "", box.meaning),
        _element("p", "", _element("b", "", box.headline), " ", box.range),
    )
    return [
        _element("div", f"crt-lead {box.tone}", *lead),
        _array(box.groups) if box.groups else "",
        _element("p", "", box.overall),
        _table(box.header, box.rows) if box.rows else "",
    ]


def _array(groups: list[DotGroup]) -> Html:
    dots = [dot for each in groups for dot in [_element("i", each.tone)] * each.count]
    key = [
        _element(
            "li",
            "",
            _element("i", each.tone),
            _element("span", "", _element("b", "", f"{each.count:,}"), f" {each.text}"),
        )
        for each in groups
    ]
    figures = _element("div", "crt-dots", *dots, aria_hidden="true")
    return _element("div", f"crt-array of-{len(dots)}", figures, _element("ul", "", *key))


def _table(header: list[str], rows: list[FactRow]) -> Html:
    head = _element("tr", "", *(_element("th", "", each, scope="col") for each in header))
    return _element("table", "", _element("thead", "", head), _element("tbody", "", *map(_row, rows)))


def _row(row: FactRow) -> Html:
    change = _element("em", "", row.tag), " ", _element("b", "", row.change), " "
    return _element(
        "tr",
        row.tone,
        _element("th", "", row.label, " ", _element("small", "", row.remark), scope="row"),
        _element("td", "", row.control),
        _element("td", "", row.treated),
        _element("td", "", *change, _element("small", "", row.span)),
    )


def _picture(picture: Picture) -> Html:
    """It repeats the sentence above it, so a screen reader skips it."""
    low, high = (_element("span", "", each) for each in picture.ends)
    return _element(
        "div",
        f"crt-interval {picture.better}".strip(),
        _element("div", "crt-ends", low, " ", high),
        _element("div", "crt-bar"),
        _element("div", "crt-zero", picture.zero),
        aria_hidden="true",
        style=f"--lower: {picture.lower / 100:.3f}; --upper: {picture.upper / 100:.3f};",
    )
