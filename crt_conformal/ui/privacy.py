"""The one outside request of Streamlit's that no setting turns off."""

from streamlit import net_util


def forbid_address_lookups() -> None:
    """Before refusing another site, Streamlit asks a web service for this computer's address."""
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
