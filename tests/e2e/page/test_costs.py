"""The fleet's costs in a report: the items, the table, the plot and the trial prices."""

import pytest
from playwright.sync_api import expect

import limphome
from limphome.stages.wording import Words
from tests.e2e.page.reading import centre, show
from tests.support import e4
from tests.support.browsers import MARKUP, NARROW, picked

PUBLIC_PRICE, DELAY_PRICE = "Price of a public hour", "Price of an hour’s delay"


def cost_row(page, label):
    return page.locator(".costs tr", has=page.get_by_role("rowheader", name=label, exact=True)).locator("td")


def column(page, title):
    return page.locator(f'.decisions td[data-name="{title}"]').all_text_contents()


def front(page):
    return page.locator(".point.front").evaluate_all("all => all.map(point => point.dataset.decision)")


def test_the_items_stand_beside_the_baselines_or_the_picks(report, priced_site):
    with report(e4.case(1), priced_site()) as page:
        expect(page.locator(".costs thead th")).to_have_text(["1: Pick", "2: Baseline"])
        # The reference values of a separate brute-force integration.
        expect(cost_row(page, "Fleet cost")).to_have_text(["836", "2,831"])
        expect(cost_row(page, "Breakdown").last).to_have_text("1,432")
        expect(cost_row(page, "Total cost").first).to_have_text("883")
        expect(cost_row(page, "Side streets")).to_have_count(0)
        for part in (".fleet-cost", ".costs", ".decisions"):
            expect(page.locator(part)).to_contain_text("Placeholder prices")

        show(page, "Deliver first")
        expect(page.locator(".costs thead th")).to_have_text(["2: Baseline", "1: Pick"])


def test_prices_that_the_fleet_has_set_are_not_called_placeholders(report, priced_site):
    with report(e4.case(1), priced_site(public_hour_cost=20, delay_hour_cost=100)) as page:
        assert "placeholder" not in page.locator("main").inner_text().lower()


def test_an_item_that_the_page_does_not_know_is_shown_by_its_key(report, priced_site):
    def add_items(answer):
        pick, *others = answer.decisions
        items = pick.fleet_cost_items | {"ferry_ticket": 400.0}
        pick = pick.model_copy(update={"fleet_cost_items": items})
        return answer.model_copy(update={"decisions": [pick, *others]})

    with report(e4.case(1), priced_site(), change=add_items) as page:
        expect(cost_row(page, "Ferry ticket")).to_have_text(["400", "0"])


@pytest.mark.parametrize("currency", ["€", "SEK", "kr.", "zł", MARKUP[9:20]])
def test_money_is_written_as_the_answer_writes_it(report, priced_site, currency):
    with report(e4.tour(), priced_site(currency=currency), viewport=NARROW) as page:
        money = Words(None, None, currency).money
        assert column(page, "Total cost") == [money(each.cost) for each in page.answer.decisions]
        assert column(page, "Fleet cost") == [money(each.fleet_cost) for each in page.answer.decisions]
        assert page.locator("img").count() == 0


def test_a_site_in_miles_shows_no_km(report, priced_site):
    with report(e4.tour(), priced_site(units="mi")) as page:
        show(page, "Serve stops 1 to 3")
        assert "km" not in page.locator("main").inner_text()
        expect(page.locator(".roads li").first).to_contain_text("143 mi")
        expect(page.locator(".profile tbody th").last).to_have_text("154–168")
        expect(page.locator(".leaflet-control-scale-line")).to_contain_text("mi")


def test_the_plot_switches_to_the_papers_front(report, priced_site):
    with report(e4.case(1), priced_site()) as page:
        pick, baseline = (page.locator(f".point[data-decision=d{n}]") for n in (1, 2))
        on_front = [each.id for each in page.answer.decisions if each.pareto]
        assert front(page) == on_front
        assert centre(pick)[0] < centre(baseline)[0]

        page.get_by_role("button", name="Delay").click()
        assert front(page) == [each.id for each in page.answer.decisions if each.risk_pareto] != on_front
        assert centre(baseline)[0] < centre(pick)[0]
        assert picked(page) == "Go to workshop W3 first, then deliver"


def test_trial_prices_give_the_pick_and_the_cost_that_the_server_gives(report, priced_site):
    picks = set()
    with report(e4.case(1), priced_site()) as page:
        for public, delay in ((0, 100), (500, 100), (500, 5000), (20, 0)):
            page.get_by_label(PUBLIC_PRICE).fill(str(public))
            page.get_by_label(DELAY_PRICE).fill(str(delay))
            site = limphome.load_site(priced_site(public_hour_cost=public, delay_hour_cost=delay))
            answer = limphome.decide(site, e4.case(1))
            pick = answer.decision(answer.recommended)
            assert picked(page) == pick.summary
            total = cost_row(page, "Total cost").first.text_content()
            assert float(total.replace(",", "")) == pytest.approx(pick.cost, abs=1)
            expect(page.locator(".costs")).to_contain_text("At your trial prices")
            picks.add(pick.summary)
    assert len(picks) == 2


def test_a_dearer_delay_can_pick_a_decision_off_the_front(report, priced_site):
    with report(e4.case(1), priced_site()) as page:
        page.get_by_label(PUBLIC_PRICE).fill("0")
        page.get_by_label(DELAY_PRICE).fill("100000")
        least_delay = min(page.answer.decisions, key=lambda each: each.mission_delay_h)
        assert not least_delay.pareto
        assert picked(page) == least_delay.summary


def test_the_slider_moves_only_the_public_price_and_turns_where_the_answer_says(report, priced_site):
    with report(e4.case(1), priced_site()) as page:
        page.get_by_role("slider").press("Home")
        assert "W2" in picked(page)
        expect(page.get_by_label(DELAY_PRICE)).to_have_value("100")
        turning_price = 100 / page.answer.price_ratio_range.min
        for factor, workshop in ((0.999, "W3"), (1.001, "W2")):
            page.get_by_label(PUBLIC_PRICE).fill(str(factor * turning_price))
            assert workshop in picked(page)


def test_a_tie_stays_with_the_advice(report, priced_site):
    def add_a_twin(answer):
        pick = answer.decisions[0]
        twin = pick.model_copy(update={"id": "twin", "summary": "Twin", "fleet_cost": pick.fleet_cost - 0.01})
        return answer.model_copy(update={"decisions": [twin, *answer.decisions]})

    with report(e4.case(1), priced_site(), change=add_a_twin) as page:
        for price in ("21", "20"):
            page.get_by_label(PUBLIC_PRICE).fill(price)
            assert "W3" in picked(page)


def test_a_truck_with_no_mission_pays_for_no_delay(report, priced_site):
    with report(e4.case(1, mission=None), priced_site()) as page:
        fleet_costs = column(page, "Fleet cost")
        expect(page.get_by_label(DELAY_PRICE)).to_have_count(0)
        page.get_by_role("slider").press("End")
        assert column(page, "Fleet cost") == fleet_costs
        expect(cost_row(page, "Delay")).to_have_count(0)


def test_under_a_red_lamp_no_price_and_no_comparison_leads_to_driving_on(report, priced_site):
    with report(e4.tour(fault={"code": "SPN 100 FMI 1", "lamp": "red"}), priced_site()) as page:
        expect(page.locator(".costs thead th")).to_contain_text(["Pick", "Next best"])
        page.get_by_label(DELAY_PRICE).fill("100000")
        assert picked(page).startswith("Stop here")
