"""One patient's answer: what patients like them can expect, the average, and then their own interval."""

from html import escape

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.views.forecast import Array, Forecast
from crt_conformal.present.wording.patient import ARRAY_KEY
from crt_conformal.ui.widgets import messages, views


def show(
    analysis: Analysis, result: Answer, key: str, with_inputs: bool = True, with_warnings: bool = True
) -> None:
    with st.container():
        messages.warn(*result.cautions, *result.own.warnings * with_warnings)
    if result.forecast:
        _forecast(result.forecast, key)
        st.subheader(result.heading)
        messages.say(" ".join([result.sentence, *result.explanation]))
    else:
        messages.lead(result.sentence, key)
        messages.say(*result.explanation)
    if result.has_chart:
        views.chart(result.chart, f"{key} chart", f"The interval for {result.subject}, against the zero line")
    messages.small(result.guarantee)
    if with_inputs and result.inputs:
        with st.expander("This patient's values"):
            pairs = (
                f"<li>{escape(name)}: <b>{escape(value)}</b></li>" for name, value in result.inputs.items()
            )
            st.html(f'<div class="crt-inputs"><ul>{"".join(pairs)}</ul></div>')
    views.answer_downloads(analysis, result, key)


def _forecast(forecast: Forecast, key: str) -> None:
    if forecast.context.first:
        messages.lead(forecast.context.first, key)
        messages.say(f"{forecast.sentence} {forecast.definition}".strip())
    else:
        messages.lead(forecast.sentence, key, forecast.definition)
    if forecast.arrays:
        figures = "".join(map(_array, forecast.arrays))
        st.html(f'<div class="crt-arrays">{figures}</div><p class="crt-key">{ARRAY_KEY}</p>')
    messages.say(*filter(None, [forecast.context.after]))


def _array(array: Array) -> str:
    people = '<i class="good"></i>' * array.count + "<i></i>" * (100 - array.count)
    figures = f'<div class="crt-people" aria-hidden="true">{people}</div>'
    title, caption = escape(array.title), escape(array.caption)
    return f"<figure><figcaption>{title}</figcaption>{figures}<p>{caption}</p></figure>"
