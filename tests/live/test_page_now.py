"""The page's frame and its tab "Now", in Chromium, on the demo home."""

from playwright.sync_api import expect


def test_the_page_shows_the_plan_and_fits(demo, viewer):
    tab = viewer.open_tab("now", demo.site)
    expect(tab.locator("path.band").first).to_be_visible()
    expect(tab.locator(".figures")).to_contain_text(viewer.say("common.card_price_now"))
    expect(viewer.page.get_by_role("button", name=viewer.say("common.page_menu"), exact=True)).to_be_visible(
        visible=viewer.view.by_touch
    )
    assert viewer.sticking_out() == []
