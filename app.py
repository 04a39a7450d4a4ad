import streamlit as st

from crt_conformal.locations import PACKAGE
from crt_conformal.ui import plotly_script
from crt_conformal.ui.privacy import forbid_address_lookups

forbid_address_lookups()
app = st.App(PACKAGE / "ui" / "router.py", routes=[plotly_script.ROUTE])
