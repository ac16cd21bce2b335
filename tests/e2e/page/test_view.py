"""One alarm's view, in a report that Chromium opens from disk."""

from itertools import combinations
from math import dist

from playwright.sync_api import expect

import limphome
from limphome.messages.recommendation import Notice
from limphome.stages import wording
from tests.e2e.page.reading import centre, holds, show
from tests.support import e4
from tests.support.browsers import MARKUP, NARROW, picked, road_pixels, shown
from tests.support.extracts import gps_alarms, import_extract


def test_case_1_reads_as_the_answer_does(report):
    with report(e4.case(1)) as page:
        expect(page.locator(".advice h2")).to_have_text("Go to workshop W3 first, then deliver")
        # 10:00, 54 min to W3, 2 h of repair and 84 min on. The browser's own zone is Tokyo.
        expect(page.locator(".timeline time")).to_have_text(["10:00", "10:54", "12:54", "14:18"])
        expect(page.locator(".figures dd")).to_have_text(["1 h 19 min", "14:18", "0.3%", "2.3 vehicle-h"])
        expect(page.locator(".guesses")).to_contain_text("the prices (placeholders)")
        expect(page.locator(".costs, .switch, .fleet-cost")).to_have_count(0)
        assert page.locator(".decisions td").all_text_contents() == [
            text
            for each in page.answer.decisions
            for text in (
                wording.duration(each.mission_delay_h),
                f"{wording.vehicle_hours(each.public_time_loss_h)} h",
                wording.percent(each.breakdown_probability),
                wording.percent(each.late_probability),
            )
        ]
        assert road_pixels(page) > 500

        # Losses of 179, 2.3 and 0.06 h lie far apart, and no badge covers another.
        pick, baseline, least = (centre(page.locator(f".point[data-decision=d{n}]")) for n in (1, 2, 3))
        assert baseline[1] + 40 < pick[1] < least[1] - 40
        assert baseline[0] < pick[0] < least[0]
        assert all(dist(*pair) >= 20 for pair in combinations(map(centre, page.locator(".point").all()), 2))
        expect(page.locator(".badge-labels text")).to_have_text(["★ Pick", "Baseline"])


def test_a_decision_chosen_in_one_part_is_marked_in_all(report):
    with report(e4.case(1)) as page:
        route = page.locator(".route.first")
        to_w3 = route.get_attribute("d")
        page.locator(".point[data-decision=d2]").click()
        assert shown(page) == 2
        assert route.get_attribute("d") != to_w3
        expect(page.locator(".place.shown")).to_have_text("W4")
        # The mean life is 280 km, so of twelve stretches in 320 km the one that holds it is the likeliest.
        expect(page.locator(".profile .highlighted th")).to_have_text("267–293")
        likeliest = page.locator(".route.stretch").get_attribute("d")
        page.locator(".profile tbody tr").first.focus()
        assert page.locator(".route.stretch").get_attribute("d") != likeliest

        page.locator(".place.workshop", has_text="W2").locator(".pin").click()
        assert shown(page) == 3
        page.locator("tr[data-decision=d1] td").first.click()
        assert (shown(page), route.get_attribute("d")) == (1, to_w3)


def test_the_keyboard_chooses_and_the_prices_move_the_pick(report):
    with report(e4.case(1)) as page:
        while not page.evaluate("document.activeElement.type === 'range'"):
            page.keyboard.press("Tab")
        page.keyboard.press("Home")
        assert (picked(page), shown(page)) == ("Go to workshop W2 first, then deliver", 3)
        page.keyboard.press("End")
        assert picked(page) == "Deliver first, then go to workshop W4"
        expect(page.locator(".advice h2")).to_contain_text("W3")

        # W2 and W3 cost the same at a ratio of (2.3375 - 0.0582) / (2.3026 - 1.3104) = 2.297.
        delay_price = page.get_by_label("Price of an hour’s delay")
        for price, workshop in ((45, "W2"), (47, "W3"), (0, "W2"), (-5, "W2")):
            delay_price.fill(str(price))
            assert workshop in picked(page)
        page.get_by_role("button", name="Reset").press("Enter")
        assert (delay_price.input_value(), shown(page)) == ("100", 1)

        while not page.evaluate("document.activeElement.type === 'radio'"):
            page.keyboard.press("Tab")
        page.keyboard.press("ArrowDown")
        assert shown(page) == 2


def test_the_slider_follows_typed_prices_and_the_advice_keeps_a_tag(report):
    with report(e4.case(1)) as page:
        slider = page.get_by_role("slider")
        advice_tags = page.locator("tr[data-decision=d1] .tag:visible")
        expect(advice_tags).to_have_text(["★ Pick"])

        page.get_by_label("Price of an hour’s delay").fill("0")
        expect(slider).to_have_value("0")
        expect(advice_tags).to_have_text(["Advice"])

        page.get_by_role("button", name="Reset").click()
        page.get_by_label("Price of a public hour").fill("0")
        expect(slider).to_have_value(slider.get_attribute("max"))


def test_reset_mends_an_invalid_price_at_the_sites_prices(report):
    with report(e4.case(1)) as page:
        reset, price = page.get_by_role("button", name="Reset"), page.get_by_label("Price of a public hour")
        for invalid in ("-5", ""):
            expect(reset).to_be_disabled()
            price.fill(invalid)
            reset.click()
            expect(price).to_have_value("20")


def test_only_the_dispatchers_warnings_are_in_sight(report):
    def warn(answer):
        added = [
            Notice(code="guessed_traffic", message="See traffic.csv.", audience="operator"),
            Notice(code="new_code", message=MARKUP, audience="operator"),
            Notice(code="stale_position", message=MARKUP),
        ]
        return answer.model_copy(update={"warnings": [*answer.warnings, *added]})

    with report(e4.case(1), change=warn) as page:
        expect(page.locator(".warnings li")).to_have_text([MARKUP])
        expect(page.locator(".guesses")).to_have_text(
            "Guesses, not data: the prices (placeholders), traffic."
        )
        assert "site.toml" not in page.locator("main").inner_text()
        page.get_by_text("Notes on the site’s data (3)").click()
        assert "site.toml" in page.locator("main").inner_text()
        assert page.locator("img, b").count() == 0


def test_advice_with_a_likely_breakdown_has_a_warning_sign(report):
    def advise_carrying_on(answer):
        return answer.model_copy(update={"recommended": answer.baseline})

    with report(e4.case(1), change=advise_carrying_on) as page:
        expect(page.locator(".figures div", has_text="Breakdown chance")).to_contain_text("⚠\ufe0e 72%")


def test_the_timeline_and_the_legend_say_where_each_leg_leads(report, tmp_path):
    folder = e4.copy_site(tmp_path / "site", stops="stop_id,node_id,name\nP1,9,Rest\n")
    with report(e4.case(1), folder) as page:
        events = page.locator(".timeline .text")
        roads = page.locator(".roads li")
        legend = page.locator(".routes .legend li")
        expect(events).to_contain_text(["Repair at workshop W3", "Serve the customer"])
        expect(roads).to_contain_text(["90 km", "140 km"])
        expect(legend).to_contain_text(["To the workshop", "Then to the customer"])
        expect(page.locator(".decisions .note")).to_contain_text("The baseline is carrying on")

        show(page, "Deliver first")
        expect(events).to_contain_text(["Serve the customer", "Repair at workshop W4"])
        expect(roads).to_contain_text(["230 km", "90 km"])
        expect(legend).to_contain_text(["To the customer", "Then to the workshop"])

        show(page, "Drive to Rest")
        expect(roads).to_contain_text(["To the lay-by: 20 km by motorway (9)", "Towed: 40 km", "250 km"])
        expect(legend).to_contain_text(["To the lay-by", "Towed", "Then to the customer"])
        expect(page.locator(".route.tow")).to_be_visible()

        show(page, "Stop here")
        expect(roads.first).to_contain_text("Towed: 60 km")


def test_a_strategy_that_the_page_does_not_know_is_shown_by_its_summary(report):
    summary = "Wait for the van, then deliver"

    def call_a_van(answer):
        no_workshop = {"workshop_id": None, "workshop_arrival": None, "timeline": []}
        van = answer.decisions[0].model_copy(update={"strategy": "van", "summary": summary} | no_workshop)
        return answer.model_copy(update={"decisions": [van, *answer.decisions[1:]], "baseline": van.id})

    with report(e4.case(1), change=call_a_van) as page:
        assert picked(page) == summary
        for part in (".advice h2", ".journey .subject", ".decisions .note"):
            expect(page.locator(part)).to_contain_text(summary)
        expect(page.locator(".timeline .text")).to_have_text(["Repaired", "At the customer"])
        expect(page.locator(".routes .legend li")).to_contain_text(["First leg", "Second leg"])


def test_a_stretch_of_the_second_leg_is_highlighted_where_it_lies(report):
    with report(e4.case(1)) as page:
        show(page, "Deliver first")
        page.locator(".profile tbody tr").last.focus()
        expect(page.locator(".routes .legend")).to_contain_text("km 293–320")
        # The last stretch ends at the workshop, so the workshop's pin lies within the highlight.
        assert holds(page.locator(".route.stretch"), page.locator(".place.shown .pin"))


def longest_chance_bar_percent(page):
    cells = page.locator(".profile tbody td:first-of-type")
    return max(
        cells.evaluate_all("all => all.map(cell => parseFloat(cell.style.getPropertyValue('--share')))")
    )


def test_a_small_risk_gets_a_short_bar(report):
    with report(e4.case(1)) as page:
        # No stretch to W3 has a chance over 0.09%. Carrying on has one of 15%.
        assert 0 < longest_chance_bar_percent(page) < 10
        show(page, "Deliver first")
        assert longest_chance_bar_percent(page) == 100


def test_users_text_stays_text_and_a_red_lamp_comes_first_on_a_phone(report, tmp_path):
    folder = e4.copy_site(
        tmp_path / "site",
        workshops=e4.edited("workshops", {f"W{n}": {"name": MARKUP} for n in range(1, 6)}),
        link=e4.edited("link", {"3-11": {"name": MARKUP}}),
        site=e4.settings(name=MARKUP, attribution=MARKUP),
    )
    fault = {"code": "SPN 100 FMI 1", "lamp": "red", "description": MARKUP + "w" * 200}
    with report(e4.case(1, vehicle_id=MARKUP, fault=fault), folder, e4.updates(), viewport=NARROW) as page:
        assert page.locator(".stop-lamp").bounding_box()["y"] < 20
        for part in ("h1", ".fault", ".advice h2", ".credit", ".timeline", ".roads", "footer"):
            expect(page.locator(part)).to_contain_text(MARKUP)
        page.locator(".route.other").last.dispatch_event("mouseover", {"clientX": 99, "clientY": 99})
        expect(page.locator(".leaflet-tooltip")).to_contain_text(MARKUP)
        assert page.title().startswith(MARKUP)
        assert page.locator("img, b").count() == 0
        expect(page.locator(".place.shut")).to_have_text("W2 unavailable")
        page.get_by_role("slider").press("End")
        assert picked(page).startswith("Stop here")


def test_one_decision_with_no_losses_and_no_mission(report):
    def only_the_pick(answer):
        pick = answer.decisions[0].model_copy(update={"public_time_loss_h": 0.0, "mission_delay_h": 0.0})
        return answer.model_copy(update={"decisions": [pick], "baseline": pick.id})

    with report(e4.sound(mission=None), change=only_the_pick) as page:
        expect(page.locator(".badge-labels text")).to_have_text(["★ Pick, Baseline"])
        expect(page.locator(".outcome")).to_contain_text("No price changes the pick")
        expect(page.locator(".risk")).to_contain_text("No breakdown is expected")
        expect(page.locator(".decisions thead")).to_contain_text("Time until repaired")


def test_a_site_without_coordinates_has_all_but_the_map(report, tmp_path):
    nowhere = e4.edited("node", {str(n): {"x_coord": 0, "y_coord": 0} for n in range(1, 14)})
    with report(e4.sound(), e4.copy_site(tmp_path / "site", node=nowhere)) as page:
        expect(page.locator(".routes")).to_contain_text("no usable coordinates")
        page.locator(".point[data-decision=d2]").click()
        assert shown(page) == 2


def test_a_preview_that_runs_no_script_still_gives_the_advice(report):
    with report(e4.case(1, vehicle_id=MARKUP), java_script_enabled=False) as page:
        assert page.answer.reasons[0] in page.locator("main").inner_text()
        assert MARKUP in page.locator("main").inner_text()
        assert "placeholder prices" in page.locator("main").inner_text()
        assert "site.toml" not in page.locator("main").inner_text()


def test_the_traffic_card_says_what_the_route_rests_on(report):
    def described(answer):
        basis = answer.inputs.traffic
        basis = basis.model_copy(
            update={"events": [basis.events[0].model_copy(update={"description": MARKUP})]}
        )
        return answer.model_copy(update={"inputs": answer.inputs.model_copy(update={"traffic": basis})})

    updates = [
        e4.update(link_id="4-5", event_id="crash", closed=True),
        e4.update(link_id="11-4", event_id="works", lanes_closed=1),
        e4.update(link_id="3-11", flow=900),
    ]
    with report(e4.case(1), updates=updates, change=described, viewport=NARROW) as page:
        # 30 of its 240 km have a reading.
        expect(page.locator(".traffic p")).to_contain_text("13% has live readings")
        expect(page.locator(".traffic p")).to_contain_text("up to 5 min old")
        expect(page.locator(".traffic li")).to_have_text(
            [
                "It goes round a closure: An unnamed motorway (link 4-5) is closed.",
                f"At 13:12: An unnamed motorway (link 11-4) has 1 lane closed. {MARKUP}",
            ]
        )


def test_a_report_of_porto_is_small_and_credits_its_roads(report, shared_data, tmp_path):
    folder = import_extract("porto", tmp_path / "porto")
    with report(gps_alarms(limphome.load_site(folder), 1)[0], folder, viewport=NARROW) as page:
        assert page.file_bytes < 3_000_000
        expect(page.locator(".credit")).to_contain_text("© OpenStreetMap contributors")
        assert road_pixels(page) > 5000
