"""Small steps that the tests of a report share."""


def show(page, text):
    """Clicks the first decision in the table that has this text."""
    page.locator(".decisions tbody tr", has_text=text).first.click()


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def holds(outer, inner):
    """Whether the centre of `inner` lies in the box around `outer`."""
    box = outer.bounding_box()
    x, y = centre(inner)
    return box["x"] <= x <= box["x"] + box["width"] and box["y"] <= y <= box["y"] + box["height"]
