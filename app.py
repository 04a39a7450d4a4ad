import streamlit as st

from crt_conformal.locations import PACKAGE

app = st.App(PACKAGE / "ui" / "router.py")
