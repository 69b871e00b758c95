"""The docs' table of hardware says what the profiles say."""

from scripts.profile_table import PAGE, current_page


def test_the_table_is_current():
    assert PAGE.read_text(encoding="utf-8") == current_page(), "run: python -m scripts.profile_table"
