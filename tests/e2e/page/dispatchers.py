"""A person at the live page, who works it by mouse or by keyboard alone."""

from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.browsers import overflows, watched_page

MOUSE, KEYBOARD = "mouse", "keyboard"
_MAX_KEY_PRESSES = 120
_WAY_TO = """node => {
    if (node === document.activeElement) return null;
    const focusPosition = node.compareDocumentPosition(document.activeElement);
    return focusPosition & Node.DOCUMENT_POSITION_FOLLOWING ? "Shift+Tab" : "Tab";
}"""


class Dispatcher:
    def __init__(self, page, hands):
        self.page, self.hands = page, hands
        self.dialog = page.locator("dialog")

    def use(self, control):
        if self.hands == MOUSE:
            control.click()
        else:
            self._reach(control)
            self.page.keyboard.press("Enter")

    def press(self, name):
        within = self.dialog if self.dialog.count() else self.page
        self.use(within.get_by_role("button", name=name).first)

    def go_to(self, screen):
        self.use(self.page.locator(f"#to-{screen}"))

    def type(self, label, text):
        field = self.page.get_by_label(label)
        self._focus(field)
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.insert_text(text)

    def tick(self, radio):
        """The arrow keys move within a group of radio buttons."""
        if self.hands == MOUSE:
            radio.click()
        else:
            self._reach(self.page.locator(f"[name={radio.get_attribute('name')}]:checked"))
            self._reach(radio, "ArrowDown")

    def pick_on_the_map(self):
        """A little east of its middle."""
        picker = self.page.locator(".picker")
        if self.hands == MOUSE:
            box = picker.bounding_box()
            picker.click(position={"x": box["width"] / 2 + 20, "y": box["height"] / 2})
        else:
            self.use(picker)

    def show_list(self):
        if self.page.locator("#to-alarms").is_visible():
            self.go_to("alarms")
        expect(self.page.locator("aside")).to_be_visible()

    def open_truck(self, vehicle_id):
        self.show_list()
        row = self.page.locator("#alarms a", has_text=vehicle_id)
        if self.hands == MOUSE:
            row.click()
        else:
            row.wait_for()
            self._reach(self.page.locator("#alarms a[tabindex='0']"))
            self.page.keyboard.press("Home")
            self._reach(row, "ArrowDown")
            self.page.keyboard.press("Enter")
        expect(self.page.locator("main h1")).to_have_text(vehicle_id)

    def sees_it_taken(self, text):
        expect(self.page.locator(".receipt[data-state=taken]")).to_contain_text(text)
        expect(self.dialog).to_have_count(0)

    def _focus(self, control):
        if self.hands == MOUSE:
            control.click()
        else:
            self._reach(control)

    def _reach(self, control, key=None):
        """By that key, or else by Tab in its direction."""
        control.wait_for()
        for _ in range(_MAX_KEY_PRESSES):
            if not (tab := control.evaluate(_WAY_TO)):
                return
            self.page.keyboard.press(key or tab)
        raise AssertionError(f"the keyboard does not reach {control}")


@contextmanager
def at_the_desk(browser, gateway, token, hands=MOUSE, **options):
    with watched_page(browser, http_credentials={"username": "x", "password": token}, **options) as page:
        page.goto(gateway.url)
        expect(page.locator("#pulse")).to_have_text("Live")
        yield Dispatcher(page, hands)


def assert_accessible(page):
    """Nothing needs scrolling sideways, and axe-core finds nothing serious or critical."""
    assert not overflows(page)
    checker = Axe(axe_script="0") if page.evaluate("'axe' in window") else Axe()  # it is loaded once a page
    violations = checker.run(page, options={"resultTypes": ["violations"]}).response["violations"]
    serious = {
        each["id"]: [node["failureSummary"] + node["html"] for node in each["nodes"]]
        for each in violations
        if each["impact"] in ("serious", "critical")
    }
    assert serious == {}
