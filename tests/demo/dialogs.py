"""A visit that fills in Home Assistant's forms."""

import os
import re

from playwright.sync_api import expect

from tests.demo.browser import Visit


class FormVisit(Visit):
    @property
    def dialog(self):
        return self.page.locator("dialog-data-entry-flow")

    def wait_for_form(self, title):
        expect(self.dialog.get_by_text(title, exact=True).first).to_be_visible()

    def check_texts(self, but=""):
        """No key may stand in place of a text."""
        shown = self.dialog.aria_snapshot().replace(but, "")
        assert not re.search(r"\b[a-z]+_[a-z_]+\b|\{\w+\}", shown)

    def at(self, title):
        self.wait_for_form(title)
        self.check_texts()
        self.look_at_form(title)

    def pick(self, label, option):
        self.dialog.get_by_role("button", name=re.compile(f"^{label} ")).click()
        self.page.locator("ha-picker-combo-box input").fill(option)
        self.page.locator("ha-picker-combo-box").get_by_text(option, exact=True).first.click()
        expect(self.page.locator("ha-picker-combo-box")).to_be_hidden()

    def press(self, label):
        self.dialog.get_by_role("button", name=label).click()

    def finish(self):
        self.press("finish")
        expect(self.dialog.get_by_role("button", name="finish")).to_be_hidden()
        # Closing goes back in the history, which would abort a navigation begun meanwhile.
        self.page.wait_for_function("!history.state?.dialog")

    def enter(self, role, label, text):
        field = self.dialog.get_by_role(role, name=label).first
        field.click()
        field.fill(text)

    def toggle(self, label):
        self.dialog.locator("ha-selector-boolean", has_text=label).locator("ha-switch").click()

    def choose(self, text):
        self.dialog.get_by_text(text, exact=True).click()

    def close(self):
        self.press("Close")
        self.page.wait_for_function("!history.state?.dialog")

    def saved(self):
        expect(self.dialog.get_by_text("successful")).to_be_visible()
        self.dialog.get_by_role("button", name="Close").last.click()
        self.page.wait_for_function("!history.state?.dialog")

    def look_at_form(self, name):
        """Save a screenshot in a window that is as tall as the form."""
        if os.environ.get("PLATEAU_SCREENSHOTS"):
            size = self.page.viewport_size
            self.page.wait_for_timeout(500)
            form = self.dialog.locator("step-flow-form, step-flow-menu, step-flow-create-entry")
            height = max(round(form.bounding_box()["height"]) + 300, 600)
            self.page.set_viewport_size(size | {"height": height})
            self.look(f"form {re.sub('[?:]', '', name)}")
            self.page.set_viewport_size(size)
