"""One module a page, or a folder with the page and what it alone uses.

A folder named pages would be picked up by Streamlit itself.
"""
