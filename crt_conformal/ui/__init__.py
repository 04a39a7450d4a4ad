"""The Streamlit side: router, session state and shared widgets."""
