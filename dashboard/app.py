"""The dashboard's entry script: streamlit run dashboard/app.py"""

import streamlit as st

from irsdm_dashboard.access import server
from irsdm_dashboard.main import main

if __name__ == "__main__":  # run as a page, as Streamlit's AppTest does
    main()
else:
    app = st.App(main, middleware=server.MIDDLEWARE, lifespan=server.lifespan)
