"""Runs the app's pages in Streamlit's test client, without a browser."""

from streamlit.testing.v1 import AppTest

from tests.support.paths import ROOT


def sound(app):
    app.run()
    assert not app.exception and not app.error, [element.value for element in [*app.exception, *app.error]]
    return app


def start(**query):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    app.query_params.update(query)
    return sound(app)


def upload(app, path):
    app.sidebar.file_uploader[0].set_value((path.name, path.read_bytes(), "text/csv"))
    return app


def document(app):
    return app.session_state["workspace"].document
