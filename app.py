"""Navigation and the shared sidebar."""

import streamlit as st

from cubt_core.export.html_tables import TABLE_CSS
from pages.parts.common import downloads, navigation
from pages.parts.sidebar import bar
from pages.parts.state import link, resume
from pages.parts.state.samples import ASSETS

st.set_page_config(page_icon=str(ASSETS / "icon.svg"), layout="wide")
st.logo(str(ASSETS / "logo.svg"))
st.html(f"<style>{(ASSETS / 'app.css').read_text(encoding='utf-8')}{TABLE_CSS}</style>")
page = navigation.route()
resume.resume()
downloads.wait_for_typed_text()
link.follow()
bar.draw(has_status_line=page.title == "Explore")
navigation.run(page)
