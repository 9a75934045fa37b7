"""One module a page. (A folder named pages would be picked up by Streamlit itself.)"""
