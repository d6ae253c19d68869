"""Navigation and the shared sidebar."""

import streamlit as st

from pages.parts import navigation, sidebar
from pages.parts.samples import ASSETS

st.set_page_config(page_icon=str(ASSETS / "icon.svg"), layout="wide")
st.logo(str(ASSETS / "logo.svg"))
st.html(ASSETS / "app.css")
page = navigation.route()
sidebar.draw()
navigation.run(page)
