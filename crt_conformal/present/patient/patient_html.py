"""The style and the script that draw a patient's card, in the app as in the calculator."""

from importlib.resources import files

# A Streamlit component is a module, whose default export is called with each new card, to fill its holder.
HOLDER = '<div class="crt-holder"></div>'
_COMPONENT = """
export default function ({ data, parentElement }) {
  parentElement.querySelector(".crt-holder").replaceChildren(cardElement(data));
}
"""


def style() -> str:
    return _source("card.css")


def component_script() -> str:
    """card.js, as the app's component."""
    return _source("card.js") + _COMPONENT


def _source(name: str) -> str:
    return files("crt_conformal.present.calculator").joinpath(name).read_text(encoding="utf-8")
