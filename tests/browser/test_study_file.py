"""Downloading a study in a real browser, and reading it back."""

from irsdm_core import Scenario, load_experiment, merge_study, sweep
from tests.browser import driver


def test_the_download_is_a_study_file(visit, quick):
    ours = sweep(
        Scenario(),
        [quick, "no-irs"],
        {"irs_elements": [4, 8]},
        name="Sizes",
        workers=1,
        author="Zed",
    )
    page = visit(f"/experiment?id={ours.id}")
    page.get_by_test_id("stPopoverButton").filter(has_text="Study").click()
    page.get_by_text("For blind review").click()
    driver.settle(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the zip").click()
    assert download.value.suggested_filename == "sizes-study.zip"
    download.value.save_as("study.zip")
    assert merge_study("study.zip", "review.db").added == 4
    assert load_experiment("Sizes", "review.db").author == "anonymous"
    assert load_experiment("Sizes", "review.db").summary().equals(ours.summary())
