"""The dashboard's entry point: `streamlit run app.py`, or `zicore app`."""

from pathlib import Path

from zicore.ui.shared.shell import run_dashboard

run_dashboard(Path(__file__).parent / "pages")
