"""The dashboard's entry script: streamlit run dashboard/app.py"""

from irsdm_dashboard.main import main

main()
