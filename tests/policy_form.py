"""Fills in the policy page's form as a browser would."""

from html.parser import HTMLParser


class _Form(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.values, self.labels, self.select, self.labelled = {}, {}, None, None
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        if tag == "input" and attributes["name"].startswith("r"):
            self.values.setdefault(attributes["name"], []).append(attributes["value"])
        elif tag == "select":
            self.select = attributes["name"]
        elif tag == "option" and "selected" in attributes:
            self.values[self.select] = [attributes["value"]]
        self.labelled = attributes.get("for")

    def handle_data(self, text):
        if self.labelled:
            self.labels[text], self.labelled = self.labelled, None


def name_of(page, label):
    """The field of the last sentence with this title. "Deepest cut/base" is another of its blanks."""
    title, _, blank = label.partition("/")
    name = _Form(page).labels[title]
    return f"{name.split('-')[0]}-{blank}" if blank else name


def shown(page, label):
    return ", ".join(_Form(page).values.get(name_of(page, label), []))


def filled_in(page, typed):
    return _Form(page).values | {name_of(page, label): text for label, text in typed.items()}
