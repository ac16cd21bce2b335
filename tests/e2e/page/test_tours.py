"""Tours, tows and breakdowns in a report: the timeline, the map and the banners."""

import re

import pytest
from playwright.sync_api import expect

import limphome
from tests.e2e.page.reading import holds, show
from tests.support import e4
from tests.support.browsers import MARKUP, NARROW, shown
from tests.support.extracts import import_extract, tour_alarms


def flagged(page, flag):
    return page.locator(f".entry[data-flag={flag}] .text")


def stop_pin(page, number):
    return page.locator(".map .stop-number", has_text=re.compile(f"^{number}$"))


def test_the_advice_leads_with_what_and_when(report, priced_site):
    with report(e4.tour(), priced_site()) as page:
        pick = page.answer.decisions[0]
        expect(page.locator(".advice h2")).to_have_text(pick.summary)
        expect(page.locator(".when")).to_contain_text("The truck reaches the workshop at 11:09")
        expect(page.locator(".reasons li")).to_have_text(page.answer.reasons[1:])
        expect(page.locator(".timeline .text")).to_have_text([entry.text for entry in pick.timeline])
        expect(page.locator(".tally")).to_have_text("1 stop before the repair, 2 after. No stop is late.")
        expect(page.locator("tr.pick")).to_contain_text("Repair after 1 of 3 stops")
        expect(page.locator(".routes .legend li")).to_contain_text(["To the workshop", "to the last stop"])


def test_the_timeline_and_the_pins_follow_the_chosen_decision(report, priced_site):
    with report(e4.tour(), priced_site()) as page:
        expect(page.locator(".map .stop-number")).to_have_text(["1", "2", "3"])
        expect(page.locator(".map .before-repair")).to_have_text(["1"])

        show(page, "Serve stops 1 and 2, then go to workshop W4")
        page.get_by_role("button", name="Timeline").click()
        expect(page.locator(".not-advice")).to_be_in_viewport()
        expect(page.locator(".map .before-repair")).to_have_text(["1", "2"])
        expect(page.locator(".map .late")).to_have_text(["3"])
        expect(flagged(page, "Wait")).to_contain_text(["Wait at stop 2 until 12:30"])
        expect(flagged(page, "Late")).to_contain_text(["Serve stop 3"])

        page.get_by_role("button", name="Show the advice").click()
        assert shown(page) == 1
        expect(page.locator(".not-advice")).to_have_count(0)


def test_the_slider_stays_under_the_pointer_while_the_timeline_changes(report, priced_site):
    with report(e4.tour(), priced_site()) as page:
        slider_top_px = "document.querySelector('[type=range]').offsetTop"
        before_px = page.evaluate(slider_top_px)
        page.get_by_role("slider").press("Home")
        assert shown(page) != 1
        assert page.evaluate(slider_top_px) == pytest.approx(before_px, abs=2)


def test_the_highlight_follows_the_exposed_route_through_the_stops(report, priced_site):
    with report(e4.tour(), priced_site()) as page:
        stretch, rows = page.locator(".route.stretch"), page.locator(".profile tbody tr")
        # 120 km out to stop 2, past W3, and then 30 km back to it.
        show(page, "Serve stops 1 and 2, then go to workshop W3")
        rows.nth(9).focus()
        assert holds(stretch, stop_pin(page, 2))
        rows.nth(5).focus()
        expect(page.locator(".routes .legend")).to_contain_text("on the way to stop 2")
        rows.last.focus()
        expect(page.locator(".routes .legend")).to_contain_text("on the way to the workshop")
        assert holds(stretch, page.locator(".place.shown .pin"))
        assert not holds(stretch, stop_pin(page, 2))


def test_times_are_rounded_and_named_as_in_the_answers_texts(report, priced_site):
    stop = {"customer": {"node": "13"}, "name": MARKUP}
    with report(
        e4.case(1, time="2026-03-10T22:00:40+01:00", mission={"stops": [stop]}), priced_site()
    ) as page:
        times = re.findall(r"(?:Wed )?\d\d:\d\d", page.answer.reasons[0])
        assert times == ["22:55", "Wed 00:55", "Wed 02:19"]
        expect(page.locator(".timeline time")).to_have_text(["22:01", *times])
        # A stop with no deadline is still a mission.
        assert "no mission" not in page.locator("main").inner_text()
        expect(page.locator(".place.customer")).to_have_text(MARKUP)


def test_fifty_stops_fold_but_for_the_late_ones(report, priced_site):
    stops = [{"customer": {"node": node}, "service_h": 0.05} for node in ["10"] * 25 + ["11"] * 25]
    stops[39]["deadline"] = e4.at_minute(30)
    with report(e4.tour(mission={"stops": stops}), priced_site()) as page:
        assert page.locator(".timeline .entry:visible").count() < 10
        expect(flagged(page, "Late")).to_be_visible()
        expect(flagged(page, "Repair")).to_be_visible()
        page.get_by_text("Serve stops 41 to 50", exact=True).click()
        expect(page.get_by_text("Serve stop 50", exact=True)).to_be_visible()
        assert page.locator(".tour-stop .pin").first.bounding_box()["width"] < 120


def test_a_broken_down_truck_is_marked_and_its_tow_follows_the_road(report, priced_site):
    with report(e4.case(1, broken_down=True), priced_site(), viewport=NARROW) as page:
        assert page.locator(".banner.broken-down").bounding_box()["y"] < 20
        expect(page.locator(".figures div", has_text="Tow truck comes")).to_contain_text("10:54")
        expect(page.locator(".timeline .flag")).to_have_text(["Wait", "Tow", "Repair", "Late"])
        expect(page.locator(".routes .legend li").first).to_have_text("Towed")
        # On to node 9, and round the corner to W2.
        assert page.locator(".route.tow").get_attribute("d").count("L") == 2
        assert "Breakdown chance" not in page.locator("main").inner_text()


def test_a_tow_with_no_route_is_drawn_straight(report):
    def as_version_1_0(answer):
        old = [each.model_copy(update={"tow_route": None, "timeline": []}) for each in answer.decisions]
        return answer.model_copy(update={"decisions": old})

    with report(e4.case(1, fault={"code": "SPN 100 FMI 1", "lamp": "red"}), change=as_version_1_0) as page:
        expect(page.locator(".routes .legend li").first).to_have_text("Towed, drawn straight")
        assert page.locator(".route.tow").get_attribute("d").count("L") == 1


def test_a_tour_that_is_cut_short_says_so_first(report, priced_site):
    alarm = e4.tour()
    alarm["mission"]["stops"][1]["customer"] = {"lat": 10, "lon": 10}
    with report(alarm, priced_site(), viewport=NARROW) as page:
        banner = page.locator(".banner.amber")
        expect(banner).to_contain_text("stop 2 is off the map")
        assert banner.bounding_box()["y"] < 20
        expect(page.locator(".facts")).to_contain_text("only 1 stop planned")


def test_ten_stops_on_a_real_map(report, shared_data, tmp_path):
    folder = import_extract("harrisburg", tmp_path / "harrisburg")
    with report(tour_alarms(limphome.load_site(folder), 3, 10)[1], folder, viewport=NARROW) as page:
        pick = page.answer.decisions[0]
        expect(page.locator(".map .stop-number")).to_have_count(10)
        expect(page.locator(".map .before-repair")).to_have_count(pick.after_stops)
        expect(flagged(page, "Late")).to_have_count(sum(bool(entry.late_h) for entry in pick.timeline))
        expect(page.locator(".guesses")).to_contain_text("traffic")
        assert not re.search(r"\.toml|\.csv", page.locator("main").inner_text())
